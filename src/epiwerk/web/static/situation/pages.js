// The answers of the Situation view. Each gets {source, space, turn, overview, open} and gives its elements.

import { dropZone, field, select } from "../components/fields.js";
import { keyFigures } from "../components/figures.js";
import { resultView } from "../components/result.js";
import { formatCell } from "../components/table.js";
import { h } from "../lib/dom.js";
import { formatDate, formatNumber } from "../lib/format.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/situation.js";
import { regionChoice, serialChoice } from "./form.js";

const WEEKS = [1, 2, 3, 4, 6, 8, 12, 26];
const ON_THE_MAP = /Moran|neighbour|spot|highest/i; // the other answers stand with the indicators
const MAP_CHARTS = ["map", "clusters", "moran"];

const signed = (share) => (share > 0 ? "+" : "") + formatNumber(share, "share");
const interval = (low, high, style) => low != null && t("interval", { low: formatNumber(low, style), high: formatNumber(high, style) });

function figuresOf(row) {
  const figure = (name, value, detail) => row[name] != null && { name, label: t(`figure.${name}`), value, detail };
  const day = row.date ? formatDate(row.date) : t("day", row);
  const pace = row.trend === "rising" || row.trend === "falling" ? t(row.trend, { days: formatNumber(Math.abs(row.doubling_time), "day") }) : row.trend && formatCell(row.trend, {});
  return keyFigures([
    figure("incidence_7d", formatNumber(row.incidence_7d, "day"), t("per100k", { day })) || figure("level_per_100k", formatNumber(row.level_per_100k, "day"), day),
    figure("cases_7d", formatNumber(row.cases_7d, "count"), row.change == null ? day : t("onLastWeek", { change: signed(row.change) }))
      || (row.incidence_7d == null && figure("cases", formatNumber(row.cases), day)),
    figure("growth_rate", signed(row.growth_rate), pace),
    figure("rt", formatNumber(row.rt, "ratio"), interval(row.rt_low, row.rt_high, "ratio")) || figure("r_prevalence", formatNumber(row.r_prevalence, "ratio")),
  ]);
}

function understoodLine({ understood }, open) {
  return h("p", { class: "caption understood" }, t("readAs"), " ", phrase(understood.Span), ". ", phrase(understood.Values), ". ",
    h("button", { class: "quiet", onclick: () => open("data") }, t("check")));
}

export async function indicatorsPage({ source, turn, overview, open }) {
  const result = await turn.run(source.request("analyze", { ...regionChoice(source, overview), ...serialChoice(source.choices) }));
  const { rows } = result.tables.latest;
  const whole = result.tables.overall?.rows[0] ?? (rows.length === 1 || rows[0]?.total ? rows[0] : null);
  const view = resultView(result, { title: rows.length === 1 && source.choices.region ? rows[0].name : t("page.indicators") });
  view.querySelector("header").after(...[understoodLine(overview, open), whole && figuresOf(whole)].filter(Boolean));
  return view;
}

export async function mapPage({ source, space, turn, overview }) {
  const { map } = source.files;
  if (overview.regions.length < 2) return h("p", { class: "notice" }, t("oneRegion"));
  if (!map) return dropZone({ title: t("dropMap"), help: t("dropMapHelp"), onFiles: ([file]) => space.load(() => source.attach("map", file)) });
  const result = await turn.run(source.request("analyze", { map: map.name, ...serialChoice(source.choices) }));
  const remove = h("button", { class: "quiet", onclick: () => (delete source.files.map, space.refresh()) }, t("otherMap"));
  const tables = ["unmatched"].filter((name) => result.tables[name]?.total);
  const findings = result.findings.filter(({ level, text }) => level !== "answer" || ON_THE_MAP.test(text));
  const view = resultView({ ...result, findings }, { title: t("page.map"), tables, charts: MAP_CHARTS.filter((name) => result.charts[name]), actions: remove });
  view.querySelector("header").after(...view.querySelectorAll("[data-chart=map]"));
  return view;
}

export async function forecastPage({ source, space, turn }) {
  const { choices } = source;
  const weeks = choices.weeks ?? 4;
  const result = await turn.run(source.request("forecast", { region: choices.region, weeks }));
  const onChange = (value) => ((choices.weeks = Number(value)), space.refresh());
  const horizon = field(t("weeksAhead"), select({ options: WEEKS.map(String), value: String(weeks), onChange, "data-key": "horizon" }));
  horizon.classList.add("inline");
  return resultView(result, { title: t("page.forecast"), tables: ["summary"], actions: horizon });
}

export function dataPage({ overview: { result, regions } }) {
  return resultView(result, { title: t("page.data"), tables: ["understood", ...(regions.length > 1 ? ["regions"] : []), "series"] });
}
