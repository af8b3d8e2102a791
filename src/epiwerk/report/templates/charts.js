// Draws each chart as it comes into view or is printed, and again only when the width of the page changes.

const LEAST_PLOT = 120;
const NARROW_PAGE = 520;

function setWidth(spec, width) {
  if (spec.vconcat) spec.vconcat.forEach((part) => setWidth(part, width));
  if ("width" in spec || !spec.vconcat) spec.width = width;
  spec.layer?.filter((part) => "width" in part).forEach((part) => setWidth(part, width));
}

function stretches(spec) {
  const panels = spec.hconcat || spec.concat || spec.facet || spec.repeat;
  const { facet, column } = spec.encoding ?? {};
  return !(spec.usermeta?.fixed_size || panels || facet || column);
}

async function draw(chart) {
  const room = chart.box.clientWidth;
  if (!room || room === chart.room) return;
  chart.room = room;
  const controls = () => [...chart.target.querySelectorAll("input, select")];
  const chosen = controls().map(({ name }) => [name, chart.view.signal(name)]);

  async function embed(width) {
    const spec = JSON.parse(chart.text);
    if (width) setWidth(spec, width);
    for (const param of spec.params ?? []) if (param.name === "narrow_page") param.value = room < NARROW_PAGE;
    chart.view?.finalize();
    chart.view = (await vegaEmbed(chart.target, spec, { renderer: "svg", actions: false })).view;
    for (const [name, value] of chosen) chart.view.signal(name, value);
    return fit();
  }

  async function fit(width) {
    if (width) chart.view.width(width);
    await chart.view.resize().runAsync(); // a legend that wrapped while the chart was fitted needs more height
    return Number(chart.target.querySelector("svg").getAttribute("width"));
  }

  chart.box.style.minHeight = `${chart.box.clientHeight}px`; // the page does not jump meanwhile
  const spec = JSON.parse(chart.text);
  if (stretches(spec)) {
    // Unless the chart fits itself, axes and labels add to its width, by an amount that only drawing tells.
    const hasParts = spec.vconcat || spec.layer?.some((part) => "width" in part);
    let width = room;
    let excess = (await embed(width)) - room;
    for (let tries = 0; tries < 2 && excess > 0; tries++) {
      width = Math.max(LEAST_PLOT, width - excess);
      excess = (await (hasParts ? embed(width) : fit(width))) - room;
    }
  } else {
    chart.box.style.setProperty("--least-width", `${0.6 * (await embed())}px`);
  }
  chart.box.style.minHeight = "";
}

for (const box of document.querySelectorAll(".chart")) {
  const text = box.querySelector("script").textContent;
  const chart = { box, text, target: box.appendChild(document.createElement("div")) };
  let queue = Promise.resolve();
  let near = false;
  let timer;

  function update() {
    queue = queue
      .then(() => draw(chart))
      .catch((error) => {
        chart.target.textContent = `This chart could not be drawn: ${error.message}`;
        console.error(error);
      })
      .then(() => {
        box.classList.remove("waiting");
        box.dataset.drawn = chart.room;
      });
  }

  box.classList.add("waiting");
  const watch = (entries) => (near = entries.at(-1).isIntersecting) && update();
  new IntersectionObserver(watch, { rootMargin: "400px" }).observe(box);
  new ResizeObserver(() => {
    clearTimeout(timer);
    if (near) timer = setTimeout(update, 100);
  }).observe(box);
  addEventListener("beforeprint", update); // drawing waits for no timer, so it ends before the pages are laid out
}
