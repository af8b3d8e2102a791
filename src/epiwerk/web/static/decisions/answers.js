// The best policy, and a sweep's heat map: the answer first, then its warnings and charts.

import { resultDownloads } from "../components/downloads.js";
import { keyFigures } from "../components/figures.js";
import { answersView, chartFigure, notesView, tableSection, warningsView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { replace } from "../scenarios/session.js";
import { named, offerFor } from "./question.js";
import { valueText } from "./values.js";

const MOST_TILES = 6;
const FOR_THE_TERMINAL = ["optimize.method"]; // codes of notes on flags
const NOT_FEASIBLE = ["optimize.none_feasible", "optimize.none_within_risk"];

/** With findings that do without advice on flags. */
const forThePage = (result) => ({ ...result, findings: result.findings.map((finding) => ({ ...finding, text: finding.plain })) });

const heading = (title, result, ...actions) =>
  h("header", { class: "spread" }, h("h2", {}, title), h("div", { class: "row" }, actions, resultDownloads(result)));

/** The chosen numbers and the aim. A schedule or an order is left to the table. */
function tiles(result, options, offers) {
  const { choices, figures, uncertain } = offerFor(offers, options) ?? { choices: [], figures: [] };
  const { rows } = result.tables.policy;
  const several = new Set(rows.map(({ input }) => named(choices, input)?.of)).size > 1;
  const chosen = rows.map(({ input, value }) => [named(choices, input), value]).filter(([choice]) => choice)
    .map(([choice, value]) => ({ name: choice.name, label: several ? choice.label : choice.part, value: valueText(value, choice.kind, offers) }));
  const aim = named(figures, options.minimize);
  const [reference, best] = [0, -1].map((index) => result.tables.objective.rows.at(index));
  const outcome = aim && { name: "objective", label: uncertain ? message("page.decisions.mean", "{label}, mean", aim) : aim.label,
    value: formatNumber(best.objective, aim.style),
    detail: reference.objective !== null && message("page.decisions.against", "{value} in “{name}”", { value: formatNumber(reference.objective, aim.style), name: reference.scenario }) };
  const complete = chosen.length === rows.length && rows.length < MOST_TILES;
  return { complete, element: keyFigures([...(complete ? chosen : []), outcome]) };
}

export function bestView(given, { options }, offers) {
  const result = forThePage(given);
  const feasible = !result.findings.some(({ code }) => NOT_FEASIBLE.includes(code));
  const takeOver = () => {
    replace({ text: result.scenario, scope: result.tables.objective.rows.at(-1).scenario, mode: "form", chart: "infected" });
    location.hash = "#scenarios";
  };
  const figures = tiles(result, options, offers);
  const charts = ["front", "infected", "capacity"].filter((name) => name in result.charts).map((name) => chartFigure(result, name));
  const proviso = { level: "note", text: message("page.decisions.no_proof", "The search tries many policies, which is no proof that none is better.") };
  return h("article", { class: "result" },
    heading(feasible ? message("page.decisions.best", "The best policy found") : message("page.decisions.nearest", "No policy keeps the limits. This one comes nearest"), result,
      h("button", { class: feasible && "primary", "data-key": "take-over", onclick: takeOver }, message("page.decisions.take_over", "Take over as a scenario"))),
    figures.element, answersView(result), warningsView(result),
    !figures.complete && tableSection(result, "policy"),
    charts,
    ["objective", "constraints"].filter((name) => result.tables[name].shown).map((name) => tableSection(result, name)),
    notesView({ findings: [...result.findings.filter(({ code }) => !FOR_THE_TERMINAL.includes(code)), proviso] }));
}

export function mapView(given) {
  const result = forThePage(given);
  const [main, ...more] = Object.keys(result.charts).map((name) => chartFigure(result, name));
  return h("article", { class: "result" },
    heading(message("page.decisions.map_title", "What the inputs change"), result), answersView(result), warningsView(result), main, more, notesView(result));
}
