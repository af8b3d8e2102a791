// A calculator's answer. Its charts stay in place while the numbers change.

import { chartView } from "../components/chart.js";
import { resultDownloads } from "../components/downloads.js";
import { chartHeading } from "../components/figure.js";
import { intervalText, keyFigures } from "../components/figures.js";
import { answersView, notesView, warningsView } from "../components/result.js";
import { formatCell, shownColumns } from "../components/table.js";
import { chartSpec } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";

function figuresOf(table, names) {
  const [row] = table.rows;
  return keyFigures(names.map((name) => {
    const column = table.columns.find((each) => each.name === name);
    const range = name === "efficacy" && row.low != null && intervalText(row.low, row.high, "share");
    return row[name] != null && { name, label: column.label, value: formatCell(row[name], column), detail: range };
  }));
}

function allFigures(table) {
  const line = (column) => h("div", {}, h("dt", {}, column.label), h("dd", {}, formatCell(table.rows[0][column.name], column)));
  return h("section", {}, h("h3", {}, message("page.calculators.all_figures", "All figures")),
    h("dl", { class: "all-figures" }, shownColumns(table).map(line)));
}

/** `brief` holds the key figures and `element` the rest. `show(result)` brings both up to date. */
export function answerView(title, question) {
  const [brief, top, pictures, bottom] = [h("div", { "aria-live": "polite" }), h("div", { class: "stack" }), h("div", { class: "stack" }), h("div", { class: "stack" })];
  const [downloads, charts] = [h("div"), new Map()];

  function figure(result, name) {
    if (!charts.has(name)) {
      const chart = chartView();
      charts.set(name, { chart, element: h("figure", { "data-chart": name }, h("figcaption"), chart.element) });
    }
    const [held, { title: heading }] = [charts.get(name), result.charts[name]];
    held.element.firstChild.replaceWith(chartHeading(result, name));
    held.result = result;
    chartSpec(result, name).then((spec) => held.result === result && held.chart.show(spec, heading), console.error);
    return held.element;
  }

  function show(result) {
    const { summary } = result.tables;
    const names = Object.keys(result.charts).sort((a, b) => (b === question.chart) - (a === question.chart));
    const figures = names.map((name) => figure(result, name));
    fill(downloads, resultDownloads(result));
    fill(brief, figuresOf(summary, question.figures));
    fill(top, answersView(result), warningsView(result));
    if (figures.length !== pictures.children.length || figures.some((each, index) => each !== pictures.children[index])) fill(pictures, figures);
    fill(bottom, allFigures(summary), notesView(result));
  }

  const element = h("article", { class: "result" }, h("header", { class: "spread" }, h("h2", {}, title), downloads), brief, top, pictures, bottom);
  return { element, show };
}
