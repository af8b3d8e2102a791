// Draws each chart as it comes into view, and again only when the width of the page changes or it is printed.
// In the report, this text follows that of fitting.js in one script.

const PAPER = { width: 672, height: 975 }; // A4 within its margins, in pixels, less a little for rounding
const PLOT_ON_PAPER = { least: 190, most: 320 };
const LEAST_PICTURE = 260;
const LEAST_ZOOM = 0.78;

let queue = Promise.resolve();
let printing = false;

async function draw(chart, room, height) {
  if (!room || (room === chart.room && height === chart.height)) return;
  Object.assign(chart, { room, height });
  const spec = JSON.parse(chart.text);
  if (height && spec.usermeta?.any_height) spec.height = height;
  try {
    chart.view = await drawFitted(chart.target, spec, { room, previous: chart.view, still: true });
    describe(chart.target, chart.title, spec.description ?? chart.box.parentElement.querySelector(".caption")?.textContent);
  } catch (error) {
    chart.target.textContent = `${chart.box.dataset.failed} (${error.message})`;
    console.error(error);
  }
  chart.box.classList.remove("waiting");
  chart.box.dataset.drawn = room;
  if (chart.box.scrollWidth > room) chart.box.tabIndex = 0; // so that a keyboard can scroll it
}

const charts = [...document.querySelectorAll(".chart")].map((box) => {
  const [text, title] = [box.querySelector("script"), box.parentElement.querySelector("h2, h3")].map((part) => part.textContent);
  const chart = { box, text, title, target: box.appendChild(document.createElement("div")), near: false };
  chart.update = () => (queue = queue.then(() => printing || draw(chart, box.clientWidth)));
  let timer;
  box.classList.add("waiting");
  const watch = (entries) => (chart.near = entries.at(-1).isIntersecting) && chart.update();
  new IntersectionObserver(watch, { rootMargin: "400px" }).observe(box);
  new ResizeObserver(() => {
    clearTimeout(timer);
    if (chart.near) timer = setTimeout(chart.update, 100);
  }).observe(box);
  return chart;
});

const [brief, paper] = [document.querySelector(".brief"), document.getElementById("paper")];

/** The main chart takes the room that the words leave. If that is too little, the whole page shrinks somewhat. */
async function fitFirstPage([main]) {
  const spare = () => PAPER.height - brief.offsetHeight;
  const { least, most } = PLOT_ON_PAPER;
  await draw(main, PAPER.width, Math.max(least, Math.min(most, least + spare())));
  const picture = main.box.querySelector("svg");
  if (picture && spare() < 0 && !JSON.parse(main.text).usermeta?.any_height) {
    brief.style.setProperty("--most-height", `${Math.max(LEAST_PICTURE, picture.getBoundingClientRect().height + spare())}px`);
  }
  const fits = (zoom) => ((brief.style.zoom = zoom), brief.getBoundingClientRect().height <= PAPER.height);
  let zoom = 1;
  while (!fits(zoom) && zoom > LEAST_ZOOM) zoom -= 0.02;
  if (!fits(zoom)) brief.style.zoom = ""; // better two legible pages
}

// Drawing waits for no timer, so it ends before the pages are laid out.
addEventListener("beforeprint", () => {
  printing = true;
  queue = queue.then(async () => {
    paper.media = "all";
    for (const chart of charts) await draw(chart, PAPER.width, PLOT_ON_PAPER.least);
    await fitFirstPage(charts);
  });
});

addEventListener("afterprint", () => {
  queue = queue.then(() => {
    [printing, paper.media] = [false, "print"];
    brief.removeAttribute("style");
    for (const chart of charts) if (chart.near) chart.update();
  });
});
