// The page of indicators: the answers first, then each part of the analysis that the file allows.

import { keyFigures } from "../components/figures.js";
import { chartFigure, findingsOf, notesView, resultHeader, shownCharts, shownTables, tableSection, warningsView } from "../components/result.js";
import { wholeTable } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { listField } from "../source/form.js";
import { madeUpNote } from "../source/sample.js";
import { rankingView } from "./ranking.js";
import { analysisOf, analysisRequest, gathering, PANDEMIC } from "./requests.js";

export const OF_THE_MAP = /^(analyze\.)?map\./; // codes of findings
export const MAP_PARTS = ["map", "clusters", "moran", "unmatched"];
const PARTS = {
  groups: ["groups"],
  outbreak: ["epidemic_curve", "outbreak", "age_sex", "attack_rates", "delays", "transmission"],
  seasons: ["seasons", "expected", "alerts", "thresholds", "excess"],
};
const MOST_BELOW_CHART = 30; // among more regions, a reader first looks for their own

/** The table of all regions in a result, with the chosen one marked. */
export async function rankingOf(result, { source, choose }) {
  const table = await wholeTable(result, "latest");
  const sum = result.tables.overall?.rows[0];
  const whole = table.rows.find(({ total }) => total) ?? (sum && { ...sum, name: message("page.situation.whole", "All regions") });
  return rankingView(table, { chosen: source.choices.region, whole, onChoose: choose });
}

export const downloadsOf = (context, own = analysisOf) => ({
  gather: gathering(context, own), comment: madeUpNote(context.source),
  joining: message("page.situation.with_forecast", "With the forecast"),
});

/** The other regions follow when they are ready, so that the chosen one does not wait for them. */
function laterRanking(context) {
  const place = h("div", { "aria-busy": "true" });
  context.turn.run(analysisRequest(context, { all: true })).then((all) => rankingOf(all, context))
    .then(({ element }) => fill(place, element), (error) => fill(place, h("p", { class: "caption" }, error.message)))
    .finally(() => (place.ariaBusy = null));
  return place;
}

/** The answers, with a small heading where they turn to another question. */
function answersByQuestion({ findings }) {
  const headings = { seasons: message("page.situation.normal", "Is this normal?"), outbreak: message("page.situation.part.outbreak", "The outbreak") };
  const answers = findings.filter(({ level }) => level === "answer").map(({ code, text }) => ({ heading: headings[code.split(".")[0]], text }));
  return answers.length > 0 && h("section", { class: "answers", "aria-label": message("page.in_brief", "In brief") },
    answers.map(({ heading, text }, place) => [heading && heading !== answers[place - 1]?.heading && h("h3", {}, heading), h("p", {}, text)]));
}

function yearsField({ source, space, overview }, result) {
  const [first, last] = [overview.result.tables.series, result.tables.latest].map(({ rows }) => Number(rows[0].date.slice(0, 4)));
  const years = Array.from({ length: Math.max(last - first, 0) }, (_, back) => String(last - 1 - back));
  return h("div", { class: "beside no-print" }, listField(message("page.source.option.exclude_years", "Years left out"), {
    key: "exclude_years", values: source.choices.excluded ?? [PANDEMIC],
    options: [[PANDEMIC, message("page.situation.pandemic", "The COVID-19 pandemic")], ...years.map((year) => [year, year])],
    onChange: (values) => ((source.choices.excluded = values), space.refresh()),
  }));
}

export async function indicatorsPage(context) {
  const { source, turn, overview, open, choose } = context;
  const { region, excluded } = source.choices;
  const full = await analysisOf(context);
  const result = { ...full, findings: full.findings.filter(({ code }) => !OF_THE_MAP.test(code)) };
  const [charts, tables] = [shownCharts(result), shownTables(result)].map((names) => new Set(names.filter((name) => !MAP_PARTS.includes(name))));

  /** The charts and tables of these names that have not been placed yet. */
  const take = (names) => names.flatMap((name) => [charts.delete(name) && chartFigure(result, name), tables.delete(name) && tableSection(result, name)]).filter(Boolean);
  const part = (name, title, ...elements) => elements.flat().some(Boolean) && h("section", { class: "part", "data-part": name }, h("h2", {}, title), elements);

  const several = overview.regions.length > 1;
  const ranking = several && tables.delete("latest") && (region ? laterRanking(context) : (await turn.wait(rankingOf(result, context))).element);
  const groups = take(PARTS.groups);
  const outbreak = part("outbreak", message("page.situation.part.outbreak", "The outbreak"), take(PARTS.outbreak));
  const former = take(PARTS.seasons);
  const seasons = part("seasons", message("page.situation.part.seasons", "Compared with former years"), (former.length > 0 || excluded) && yearsField(context, result), former);
  const main = take(region && charts.has("regions") ? ["regions"] : [...charts].slice(0, 1));
  const lead = [...(region || overview.regions.length <= MOST_BELOW_CHART ? [main, ranking] : [ranking, main]), take(["latest"])];
  const rest = take([...new Set([...charts, ...tables])]);

  const back = region && several && h("button", { class: "quiet", "data-key": "all-regions", onclick: () => choose() }, message("page.situation.back", "All regions"));
  return h("article", { class: "result" },
    resultHeader(result, { title: region ? result.tables.latest.rows[0].name : result.headline, actions: back, downloads: downloadsOf(context) }),
    h("p", { class: "caption understood" }, findingsOf(overview.result, "answer")[0], " ",
      h("button", { class: "quiet", onclick: () => open("data") }, message("page.situation.check", "Check the reading"))),
    keyFigures(result.figures), answersByQuestion(result), warningsView(result), groups,
    outbreak ? [outbreak, part("course", message("page.situation.part.course", "Course and growth"), lead, rest), seasons]
      : [lead, seasons, seasons ? part("course", message("page.situation.part.course", "Course and growth"), rest) : rest],
    notesView(result));
}
