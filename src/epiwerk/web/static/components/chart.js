// A chart that fits its box. Given a new specification, it changes the data of the drawn chart where it can,
// which takes a fraction of the time of drawing anew.

import { describe, drawFitted, drawnWidth, stretches } from "/fitting.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { joined, split } from "../lib/specs.js";
import { thinned } from "../lib/thinning.js";

const QUIET_MS = 200;
const AT_REST_MS = 600;
const PAPER = 672; // A4 within its margins, in pixels

for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => document.querySelectorAll(".chart").forEach((chart) => chart.dispatchEvent(new Event(type))));
}

/**
 * `show(spec, title)` resolves once the chart is drawn, and the element's `data-drawn` counts the drawings.
 * `onPlot({left, right})` is told the margins beside the plot, in pixels, and `onView` gets each new Vega view.
 */
export function chartView({ onPlot, onView } = {}) {
  const target = h("div");
  const element = h("div", { class: "chart waiting" }, target);
  let [wanted, drawn, view, timer] = [null, null, null, 0];
  let [available, room] = [0, 0]; // the width of the box, and the width that the chart was fitted to
  let [queue, restTimer] = [Promise.resolve(), 0];

  function margins() {
    const [scale, left] = [Math.min(1, room / drawnWidth(target)), view.origin()[0] + view.padding().left];
    return { left: scale * left, right: room - scale * (left + view.width()) };
  }

  async function drawAnew(parts) {
    const previous = view;
    [room, view] = [available, null];
    view = await drawFitted(target, joined(parts), { room, previous, config: { aria: false } }); // Vega's own labels are English
    await onView?.(view);
  }

  async function update({ rows, signals }) {
    for (const [name, value] of Object.entries(signals)) if (String(value) !== String(drawn.signals[name])) view.signal(name, value);
    const ticks = signals.live_axis_values ?? signals.live_axis_values_expr ?? [];
    const logarithmic = "live_axis_values_expr_log" in signals && view.signal("log_scale");
    await setRows(rows, logarithmic ? 0 : ticks.at(-1) - ticks[0]);
    const refine = () => drawn?.rows === rows && setRows(rows, 0); // the tooltip needs every point
    restTimer = setTimeout(() => (queue = queue.then(refine)), AT_REST_MS);
  }

  function setRows(rows, span) {
    for (const [name, values] of Object.entries(rows)) view.data(name, values.map((row) => ({ ...thinned(row, span) })));
    return view.runAsync();
  }

  async function draw() {
    const parts = wanted;
    const sameRoom = room === available;
    if (!parts || !available || (parts === drawn && sameRoom)) return;
    clearTimeout(restTimer);
    try {
      const spec = JSON.parse(parts.frame);
      await (sameRoom && parts.frame === drawn?.frame && spec.layer ? update(parts) : drawAnew(parts));
      drawn = parts;
      describe(target, parts.title, parts.description);
      if (spec.layer && stretches(spec)) onPlot?.(margins());
    } catch (error) {
      console.error(error);
      drawn = null;
      fill(target, message("page.undrawn", "This chart could not be drawn: {reason}", { reason: error.message }));
    }
    element.classList.remove("waiting");
    element.dataset.drawn = Number(element.dataset.drawn ?? 0) + 1;
  }

  const redraw = () => (queue = queue.then(draw));

  const sizes = new ResizeObserver(() => {
    available = element.clientWidth;
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (element.isConnected || !view) return redraw();
      view.finalize(); // its listeners on the window would keep a chart alive that has left the page
      [view, drawn] = [null, null];
    }, drawn ? QUIET_MS : 0);
  });
  sizes.observe(element);
  // Paper shrinks a wider chart, but would leave a phone's as narrow as it is.
  element.addEventListener("beforeprint", () => available && available < PAPER && ((available = PAPER), redraw()));
  element.addEventListener("afterprint", () => ((available = element.clientWidth), redraw()));

  function show(spec, title = "") {
    wanted = { ...split(spec), title };
    return redraw();
  }

  return { element, show };
}
