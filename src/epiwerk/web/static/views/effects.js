// The Effects view: what a measure did, from a surveillance file or a panel table.

import { keyFigures } from "../components/figures.js";
import { resultView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/effects.js";
import { effectsForm } from "../effects/form.js";
import { guessPanel, looksLikePanel, panelUnits } from "../effects/panel.js";
import { SAMPLE_MEASURE, sampleCases } from "../source/sample.js";
import { overviewOf, regionOptions, Source } from "../source/source.js";
import { workspace } from "../source/workspace.js";

const ONLY_FOR_SERIES = ["column", "date_column", "region_column", "counts", "population", "blanks", "duplicates"];

const source = new Source("effects");

/** The job, or null while it is not said who was treated and when. */
function effectRequest({ choices, files }) {
  const { layout, method, scale, sum_over, exclude, controls, unit, time, outcome, covariate, cluster_by, weights } = choices;
  const picked = choices.treated.filter(({ unit: name, start }) => name && start);
  const treated = (layout === "panel" && choices.column) || (picked.length && Object.fromEntries(picked.map(({ unit: name, start }) => [name, start])));
  if (!treated || (layout === "panel" && !(unit && time && outcome))) return null;
  const forDid = (options) => (method === "did" ? options : {});
  const forPanel = { ...Object.fromEntries(ONLY_FOR_SERIES.map((name) => [name, null])), unit, time, outcome, covariate, ...forDid({ cluster_by, weights }) };
  return source.request("effect", { method, treated, scale, sum_over, exclude, map: files.map?.name, ...forDid({ controls }), ...(layout === "panel" && forPanel) });
}

function figuresOf({ tables }, scale) {
  const { method, estimate, low, high, p_value } = tables.summary.rows[0];
  const relative = scale === "log" || scale === "poisson";
  const size = (value) => (relative ? formatNumber(Math.expm1(value), "share") : formatNumber(Number(value.toPrecision(3))));
  return keyFigures([
    { name: "estimate", label: t("estimate"), value: size(estimate), detail: phrase(method) },
    low != null && high != null && { name: "interval", label: t("interval"), value: t("range", { low: size(low), high: size(high) }), detail: t(low > 0 || high < 0 ? "excludesZero" : "includesZero") },
    p_value != null && { name: "p_value", label: t("pValue"), value: p_value < 0.001 ? `<${formatNumber(0.001)}` : formatNumber(Number(p_value.toPrecision(2))) },
  ]);
}

export function mount(element) {
  async function update(turn) {
    const { choices } = source;
    let [columns, overview] = [[], null];
    try {
      columns = await turn.wait(source.columns().catch((error) => (choices.layout === "panel" || error.choices ? Promise.reject(error) : [])));
      choices.layout ??= looksLikePanel(columns) ? "panel" : "series";
      if (choices.layout === "panel") guessPanel(choices, columns);
      choices.method ??= choices.column ? "did" : "synth";
      if (choices.layout === "series") overview = await turn.wait(overviewOf(await turn.run(source.request("data"))));
    } finally {
      choices.treated ??= [{}];
      const { units, dated, periods } = choices.layout === "panel"
        ? panelUnits(choices, columns)
        : { units: regionOptions(overview?.regions.filter(({ total }) => !total) ?? []), dated: overview?.dated ?? true };
      turn.form([columns.map(({ name }) => name), units, dated], () => effectsForm(source, space, { columns, units, dated, periods }));
    }
    if (overview?.regions.length === 1) return h("p", { class: "notice" }, t("oneRegion"));
    const request = effectRequest(source);
    if (!request) return [h("p", { class: "notice" }, t("sayWho")), overview && resultView(overview.result, { tables: ["understood"] })];
    const result = await turn.run(request);
    const view = resultView(result, { title: t(`method.${choices.method}`) });
    view.querySelector("header").after(figuresOf(result, choices.scale), ...[view.querySelector("figure")].filter(Boolean));
    return view;
  }

  async function loadSample() {
    await source.attach("file", sampleCases());
    source.choices = { layout: "series", method: "synth", sum_over: "7", treated: [{ ...SAMPLE_MEASURE }] };
  }

  const space = workspace(element, source, {
    title: t("title"), lead: t("lead"), dropTitle: t("dropTitle"), dropHelp: t("dropHelp"), needsChoices: true, update, loadSample,
  });
  space.refresh({ anew: true });
  return space.stop;
}
