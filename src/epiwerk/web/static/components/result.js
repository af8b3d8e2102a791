// Any result of the library, laid out like its report.

import { tableOf } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { resultDownloads } from "./downloads.js";
import { chartFigure } from "./figure.js";
import { problemView } from "./problem.js";
import { tableView } from "./table.js";

const MOST_ROWS_ABOVE_CHART = 10;

export { chartFigure };

export const findingsOf = (result, level) => result.findings.filter((finding) => finding.level === level).map(({ text }) => text);

export function answersView(result) {
  const lines = findingsOf(result, "answer").map((text) => h("p", {}, text));
  return lines.length > 0 && h("section", { class: "answers", "aria-label": message("page.in_brief", "In brief") }, lines);
}

export function warningsView(result) {
  const lines = findingsOf(result, "warning").map((text) => h("p", {}, text));
  return lines.length > 0 && h("section", { class: "warnings" }, h("h3", {}, message("page.warnings", "Read with care")), lines);
}

export function notesView(result) {
  const lines = findingsOf(result, "note").map((text) => h("li", {}, text));
  return lines.length > 0 && h("section", { class: "notes" }, h("h3", {}, message("page.notes", "Notes")), h("ul", {}, lines));
}

/** A table of a result under its title. Rows that were left out are fetched. */
export function tableSection(result, name) {
  const [table, place] = [result.tables[name], h("div")];
  if (table.rows) fill(place, tableView(table));
  else tableOf(result, name).then(tableView, problemView).then((view) => fill(place, view));
  return h("section", { "data-table": name }, h("h3", {}, table.title), place);
}

export const shownTables = ({ tables }) => Object.keys(tables).filter((name) => tables[name].shown);
export const shownCharts = ({ charts }) => Object.keys(charts).filter((name) => !charts[name].spare);

/** Options: `title`, `actions` beside the downloads, and the options of those as `downloads`. */
export const resultHeader = (result, { title, actions, downloads } = {}) =>
  h("header", { class: "spread" }, h("h2", { tabindex: -1 }, title ?? result.title), h("div", { class: "row" }, actions, resultDownloads(result, downloads)));

/** Options: the names of the `tables` and `charts` to show, and those of `resultHeader`. */
export function resultView(result, { tables = shownTables(result), charts = shownCharts(result), ...header } = {}) {
  const [mainTable, ...moreTables] = tables.map((name) => tableSection(result, name));
  const [mainChart, ...moreCharts] = charts.map((name) => chartFigure(result, name));
  const long = result.tables[tables[0]]?.total > MOST_ROWS_ABOVE_CHART;
  return h("article", { class: "result" },
    resultHeader(result, header),
    answersView(result),
    !long && mainTable, warningsView(result), mainChart, long && mainTable,
    moreCharts, moreTables, notesView(result));
}
