// A chart of a result under its title. Those in view are drawn first and the others in spare time, so that a print has them all.

import { chartSpec, download } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { chartView } from "./chart.js";
import { formatMenu } from "./menu.js";
import { problemView } from "./problem.js";

const SPARE_MS = 400;
const undrawn = new Set(); // of functions that draw
let timer = 0;

const drawAll = () => Promise.all([...undrawn].map((draw) => draw()));

function drawNextLater() {
  clearTimeout(timer);
  timer = setTimeout(() => undrawn.size && [...undrawn][0]().then(drawNextLater), SPARE_MS);
}

/** The browser's own command does not wait for a drawing. */
export async function printPage() {
  await drawAll();
  print();
}

addEventListener("keydown", (event) => {
  if (event.key === "Tab") drawAll(); // which would skip their controls
  if (event.key !== "p" || !(event.ctrlKey || event.metaKey) || !undrawn.size) return;
  event.preventDefault();
  printPage();
});

/** A chart's title and caption, beside a menu that saves it. `saved()` gives the result to take it from. */
export function chartHeading(result, name, saved = () => result) {
  const { title, caption } = result.charts[name];
  const label = [message("page.save_chart", "Save"), h("span", { class: "unseen" }, ` ${title}`)];
  const menu = formatMenu(label, ["png", "svg", "pdf"], async (format) => download(await saved(), format, name));
  menu.classList.add("small");
  return h("figcaption", { class: "with-menu" }, h("h3", {}, title), menu, caption && h("p", { class: "caption" }, caption));
}

/** `onView` is that of `chartView`, and `saved` that of `chartHeading`. */
export function chartFigure(result, name, { onView, saved } = {}) {
  const chart = chartView({ onView });
  const watcher = new IntersectionObserver((entries) => entries.at(-1).isIntersecting && draw(), { rootMargin: "400px" });

  async function draw() {
    watcher.disconnect();
    if (!undrawn.delete(draw) || !chart.element.isConnected) return;
    await chartSpec(result, name).then((spec) => chart.show(spec, result.charts[name].title), (error) => fill(chart.element, problemView(error)));
  }

  watcher.observe(chart.element);
  undrawn.add(draw);
  drawNextLater();
  return h("figure", { "data-chart": name }, chartHeading(result, name, saved), chart.element);
}
