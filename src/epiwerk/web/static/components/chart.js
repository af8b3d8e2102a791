// A chart that fits its box. Given a new specification, it changes the data of the drawn chart where it can,
// which takes a fraction of the time of drawing anew.

import { fill, h } from "../lib/dom.js";
import { phrase } from "../lib/language.js";
import { chartLocale, joined, split, translated } from "../lib/specs.js";
import { thinned } from "../lib/thinning.js";
import { t } from "../words/shell.js";

const LEAST_PLOT = 120;
const NARROW_PAGE = 520;
const QUIET_MS = 200;
const AT_REST_MS = 600;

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

const hasParts = (spec) => spec.vconcat || spec.layer?.some((part) => "width" in part);

/**
 * `show(spec, title)` resolves once the chart is drawn, and the element's `data-drawn` counts the drawings.
 * `onPlot({left, right})` is told the margins beside the plot, in pixels.
 */
export function chartView({ onPlot } = {}) {
  const target = h("div");
  const element = h("div", { class: "chart waiting" }, target);
  let [wanted, drawn, view, timer] = [null, null, null, 0];
  let [available, room] = [0, 0]; // the width of the box, and the width that the chart was fitted to
  let [queue, restTimer] = [Promise.resolve(), 0];

  const drawnWidth = () => Number(target.querySelector("svg").getAttribute("width"));

  function margins() {
    const [scale, left] = [Math.min(1, room / drawnWidth()), view.origin()[0] + view.padding().left];
    return { left: scale * left, right: room - scale * (left + view.width()) };
  }

  async function fit(width) {
    if (width) view.width(width);
    await view.resize().runAsync();
    return drawnWidth();
  }

  async function embed(parts, width) {
    const chosen = view ? [...target.querySelectorAll("input, select")].map(({ name }) => [name, view.signal(name)]) : [];
    const spec = joined(parts);
    if (width) setWidth(spec, width);
    for (const param of spec.params) if (param.name === "narrow_page") param.value = room < NARROW_PAGE;
    view?.finalize();
    view = null;
    view = (await vegaEmbed(target, spec, { renderer: "svg", actions: false, ...chartLocale() })).view;
    for (const [name, value] of chosen) if (spec.params.some((param) => param.name === name)) view.signal(name, value);
    return fit();
  }

  async function drawAnew(parts) {
    room = available;
    element.style.minHeight = `${element.clientHeight}px`; // the page does not jump meanwhile
    const spec = JSON.parse(parts.frame);
    element.style.removeProperty("--least-width");
    if (stretches(spec)) {
      // Axes and labels add to a chart's width, by an amount that only drawing tells.
      let width = room;
      let excess = (await embed(parts, width)) - room;
      for (let tries = 0; tries < 2 && excess > 0; tries++) {
        width = Math.max(LEAST_PLOT, width - excess);
        excess = (await (hasParts(spec) ? embed(parts, width) : fit(width))) - room;
      }
    } else {
      element.style.setProperty("--least-width", `${0.6 * (await embed(parts))}px`);
    }
    element.style.minHeight = "";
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
      await (sameRoom && parts.frame === drawn?.frame && spec.layer && !hasParts(spec) ? update(parts) : drawAnew(parts));
      drawn = parts;
      const picture = target.querySelector("svg");
      picture.setAttribute("role", "img");
      picture.setAttribute("aria-label", parts.title);
      if (spec.layer && stretches(spec)) onPlot?.(margins());
      target.removeAttribute("role");
      target.removeAttribute("aria-label");
    } catch (error) {
      console.error(error);
      drawn = null;
      fill(target, t("undrawn", error));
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

  function show(spec, title = "") {
    wanted = { ...split(translated(spec)), title: phrase(title) };
    return redraw();
  }

  return { element, show };
}
