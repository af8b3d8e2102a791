// Draws each chart at the width of the page, and again when that width changes.

const LEAST_PLOT = 120;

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
    chart.view?.finalize();
    chart.view = (await vegaEmbed(chart.target, spec, { renderer: "svg", actions: false })).view;
    for (const [name, value] of chosen) chart.view.signal(name, value);
    await chart.view.resize().runAsync(); // a legend that wrapped while the chart was fitted needs more height
    return Number(chart.target.querySelector("svg").getAttribute("width"));
  }

  chart.box.style.minHeight = `${chart.box.clientHeight}px`; // the page does not jump meanwhile
  if (stretches(JSON.parse(chart.text))) {
    // Unless the chart fits itself, axes and labels add to its width, by an amount that only drawing tells.
    let width = room;
    for (let tries = 0; tries < 3; tries++) {
      const excess = (await embed(width)) - room;
      if (excess <= 0) break;
      width = Math.max(LEAST_PLOT, width - excess);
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
  new ResizeObserver(() => {
    queue = queue
      .then(() => new Promise((resolve) => setTimeout(resolve, chart.room ? 100 : 0)))
      .then(() => draw(chart))
      .catch((error) => {
        chart.target.textContent = `This chart could not be drawn: ${error.message}`;
        console.error(error);
      })
      .then(() => (box.dataset.drawn = chart.room));
  }).observe(box);
}
