// Any result of the library, laid out like its report.

import { chartSpec, tableOf } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/shell.js";
import { chartView } from "./chart.js";
import { resultDownloads } from "./downloads.js";
import { problemView, prose } from "./problem.js";
import { tableView } from "./table.js";

const MOST_ROWS_ABOVE_CHART = 10;

export const findingsOf = (result, level) => result.findings.filter((finding) => finding.level === level).map(({ text }) => text);

/** `answers` are sentences in the page's language, to stand in place of the result's own. */
export function answersView(result, answers) {
  const lines = answers?.map((text) => h("p", {}, text)) ?? findingsOf(result, "answer").map((text) => prose("p", text));
  return lines.length > 0 && h("section", { class: "answers", "aria-label": t("inBrief") }, lines);
}

export function warningsView(result) {
  const lines = findingsOf(result, "warning").map((text) => prose("p", text));
  return lines.length > 0 && h("section", { class: "warnings" }, h("h3", {}, t("warnings")), lines);
}

export function notesView(result) {
  const lines = findingsOf(result, "note").map((text) => prose("li", text));
  return lines.length > 0 && h("section", { class: "notes" }, h("h3", {}, t("notes")), h("ul", {}, lines));
}

/** A table of a result under its title. Rows that were left out are fetched. */
export function tableSection(result, name) {
  const [table, place] = [result.tables[name], h("div")];
  if (table.rows) fill(place, tableView(table));
  else tableOf(result, name).then(tableView, problemView).then((view) => fill(place, view));
  return h("section", { "data-table": name }, h("h3", {}, phrase(table.title)), place);
}

/** A chart of a result under its title. It is fetched and drawn when it comes into view, or on Tab, which would skip its controls. */
export function chartFigure(result, name) {
  const { title, caption } = result.charts[name];
  const chart = chartView();
  const waiting = new AbortController();
  const watcher = new IntersectionObserver((entries) => entries.at(-1).isIntersecting && draw(), { rootMargin: "400px" });

  function draw() {
    watcher.disconnect();
    waiting.abort();
    if (!chart.element.isConnected) return;
    chartSpec(result, name).then((spec) => chart.show(spec, title), (error) => fill(chart.element, problemView(error)));
  }

  watcher.observe(chart.element);
  addEventListener("keydown", ({ key }) => key === "Tab" && draw(), waiting);
  return h("figure", { "data-chart": name },
    h("figcaption", {}, h("h3", {}, phrase(title)), caption && prose("p", caption, { class: "caption" })),
    chart.element);
}

/** Options: `title`, `answers`, the names of the `tables` and `charts` to show, `actions` beside the downloads. */
export function resultView(result, { title, answers, tables, charts, actions } = {}) {
  tables ??= Object.keys(result.tables).filter((name, index) => index === 0 || result.tables[name].shown);
  charts ??= Object.keys(result.charts);
  const [mainTable, ...moreTables] = tables.map((name) => tableSection(result, name));
  const [mainChart, ...moreCharts] = charts.map((name) => chartFigure(result, name));
  const long = result.tables[tables[0]]?.total > MOST_ROWS_ABOVE_CHART;
  return h("article", { class: "result" },
    h("header", { class: "spread" }, h("h2", {}, title ?? phrase(result.title)), h("div", { class: "row" }, actions, resultDownloads(result))),
    answersView(result, answers),
    !long && mainTable, warningsView(result), mainChart, long && mainTable,
    moreCharts, moreTables, notesView(result));
}
