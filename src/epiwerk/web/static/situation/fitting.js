// Fitting a model to the chosen series, and carrying it to the Scenarios view.

import { complain, field, numberInput, select } from "../components/fields.js";
import { resultView } from "../components/result.js";
import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { openScenario } from "../lib/handover.js";
import { t } from "../words/situation.js";
import { t as shared } from "../words/source.js";
import { given } from "../source/source.js";
import { peopleInput, serialInterval, typedPeople } from "./form.js";
import { fitScenario, MEANING_NAMES } from "./scenario.js";

const PAGE_ROWS = 5000;
const DRAWS = 200;
const MAIN_CHARTS = 4; // the fit, R, transmission and residuals; the report has the diagnostics
const RANGES = { weeks: [2, 156], every: [7, 365], detection: [0.1, 100], immune: [0, 95], latent: [0.1, 100], infectious: [0.1, 100] };

export function likelyMeaning({ understood, result }) {
  if (understood.Values.includes("rates or averages")) return "incidence";
  if (!understood.Values.includes("current levels")) return "new";
  return result.findings.some(({ text }) => text.includes("sums over several days")) ? "sums" : "active";
}

/** The data options that leave one series: the chosen region, the file's total, or the sum. Null if there is none. */
function oneSeries({ choices, options }, overview) {
  const { regions, regionColumn } = overview;
  const totals = regions.filter(({ total }) => total);
  const single = regions.find(({ region }) => region === choices.region) ?? [regions, totals].find((some) => some.length === 1)?.[0];
  if (single) return { name: regions.length > 1 && (single.name ?? single.region), people: single.population, options: { region: regions.length > 1 ? single.region : null } };
  if (!regionColumn || likelyMeaning(overview) === "incidence") return null;
  const parts = regions.filter(({ total }) => !total);
  const people = parts.every(({ population }) => population) ? parts.reduce((sum, { population }) => sum + population, 0) : null;
  return { name: t("allRegions", { count: parts.length }), people, options: { where: [...(options.where ?? []), `${regionColumn}=*`] } };
}

/** The series' rows up to its last complete period. */
async function completeRows(turn, request) {
  const { id, tables } = await turn.run(request);
  const { rows } = await turn.wait(get(`/api/results/${id}/tables/series?offset=${Math.max(0, tables.series.total - PAGE_ROWS)}`));
  const latest = tables.latest.rows[0];
  return rows.filter((row) => (row.date ? row.date <= latest.date : row.day <= latest.day));
}

function assumptionsForm({ source, space }, settings, series) {
  const own = (source.choices.fit ??= {});

  function number(name) {
    const [low, high] = RANGES[name];
    const input = numberInput({ value: settings[name], small: true, "data-key": name, onChange(value) {
      if (value < low || value > high) return complain(input, t("between", { low: formatNumber(low), high: formatNumber(high) }));
      own[name] = value;
      source.save();
    } });
    return field(t(`fit.${name}`), input, t(`fit.${name}Help`));
  }

  const meanings = MEANING_NAMES.map((name) => [name, t(`meaning.${name}`)]);
  const people = !series.people && peopleInput(source, () => source.save());
  if (people) people.required = true;
  const onsubmit = (event) => {
    event.preventDefault();
    source.fitWanted = true;
    space.refresh({ anew: Boolean(people) });
  };
  return h("form", { class: "assumptions", onsubmit },
    h("h2", {}, t("fitTitle")), h("p", { class: "lead" }, t("fitLead")),
    h("div", { class: "fields" },
      people && field(shared("option.population"), people, t("fit.peopleHelp")),
      field(t("fit.meaning"), select({ options: meanings, value: settings.meaning, onChange: (value) => ((own.meaning = value), source.save()) })),
      Object.keys(RANGES).map(number)),
    h("button", { class: "primary", type: "submit", "data-key": "fit" }, t("fit")));
}

export async function fitPage(context) {
  const { source, turn, overview } = context;
  const wanted = source.fitWanted; // a fit takes a while, so it starts only at the button
  source.fitWanted = false;
  const series = oneSeries(source, overview);
  if (!series) return h("p", { class: "notice" }, t("chooseRegion"));
  const half = serialInterval(source.choices)[0] / 2;
  const settings = { weeks: 16, every: 21, detection: 50, immune: 0, latent: half, infectious: half, meaning: likelyMeaning(overview), ...source.choices.fit };
  const form = assumptionsForm(context, settings, series);
  const people = typedPeople(source.choices) ?? series.people;
  if (!people) return form;

  const rows = await completeRows(turn, source.request("analyze", { ...series.options, population: null }));
  const { file } = source.files;
  const reading = given({ file: file.name, ...source.options, ...series.options });
  const title = t("scenarioTitle", { name: series.name || file.name });
  const share = (percent) => Number((percent / 100).toPrecision(12));
  const text = fitScenario(rows, reading,
    { ...settings, people, weeks: Math.round(settings.weeks), every: Math.round(settings.every), detection: share(settings.detection), immune: share(settings.immune) },
    { title, description: t("scenarioText", { share: formatNumber(settings.detection) }), cases: t(`meaning.${settings.meaning}`), same: t("same"), fewer: t("fewer") });
  const request = { command: "fit", text, files: source.uploads("file"), options: { draws: DRAWS } };
  if (!wanted && !turn.has(request)) return form;

  const result = await turn.keeping(form, turn.run(request));
  const carry = h("button", { class: "primary", onclick: () => openScenario({ text: result.scenario, files: request.files, name: "fitted", chart: "infected" }) }, t("carry"));
  const view = resultView(result, { title, actions: carry, tables: ["parameters"], charts: Object.keys(result.charts).slice(0, MAIN_CHARTS) });
  view.querySelector("header").after(...[view.querySelector("figure")].filter(Boolean));
  return [view, form];
}
