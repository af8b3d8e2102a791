// Files may be dropped anywhere on the page. The nearest element that takes them gets them, or else the view on show.

const takers = new WeakMap();

/** Let files be dropped on an element. `onFiles` gets an array of Files. */
export function acceptDrops(element, onFiles) {
  takers.set(element, onFiles);
  return element;
}

/** `elsewhere` gets the files that nothing on show takes. The body has the class `dropping` while files hover. */
export function watchDrops(elsewhere) {
  const hover = (over) => document.body.classList.toggle("dropping", over);
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => holdsFiles(event) && (event.preventDefault(), hover(true)));
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || hover(false));
  addEventListener("pointermove", () => hover(false)); // not every browser reports a drag that was given up
  addEventListener("drop", (event) => {
    hover(false);
    if (!holdsFiles(event)) return;
    event.preventDefault(); // the file would replace the page
    const taker = [...event.composedPath(), document.querySelector(".view:not([hidden])")].find((each) => takers.has(each));
    if (event.dataTransfer.files.length) (takers.get(taker) ?? elsewhere)([...event.dataTransfer.files]);
  });
}
