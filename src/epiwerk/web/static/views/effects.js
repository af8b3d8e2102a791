// The Effects view: what a measure did, from a surveillance file or a panel table.

import { keyFigures } from "../components/figures.js";
import { resultView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { effectsForm, menus } from "../effects/form.js";
import { guessPanel, looksLikePanel, panelUnits } from "../effects/panel.js";
import { madeUpNote, SAMPLE_MEASURE, sampleCases } from "../source/sample.js";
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
    if (overview?.regions.length === 1) return h("p", { class: "notice" },
      message("page.effects.one_region", "This file holds one series. A comparison needs several regions."));
    const request = effectRequest(source);
    if (!request) return [h("p", { class: "notice" }, message("page.effects.say_who", "Choose the treated region and the start of its measure.")),
      overview && resultView(overview.result, { tables: ["understood"] })];
    const result = await turn.run(request);
    const view = resultView(result, { title: new Map(menus().method).get(choices.method), downloads: { comment: madeUpNote(source) } });
    view.querySelector("header").after(...[keyFigures(result.figures), view.querySelector(".answers"), view.querySelector(".warnings"), view.querySelector("figure")].filter(Boolean));
    return view;
  }

  async function loadSample() {
    await source.attach("file", sampleCases());
    source.choices = { layout: "series", method: "synth", sum_over: "7", treated: [{ ...SAMPLE_MEASURE }] };
  }

  const space = workspace(element, source, {
    heading: () => [message("page.effects.title", "Did it work?"),
      message("page.effects.lead", "Estimate what a measure did by comparing the regions that took it with those that did not.")],
    dropTitle: message("page.effects.drop_title", "Drop a file with several regions here"),
    dropHelp: message("page.effects.drop.help", "A surveillance file as you downloaded it, or a panel table with a row for each unit and period."),
    needsChoices: true, update, samples: [{ label: message("page.sample.measure", "A measure in one of 24 districts"), load: loadSample }],
  });
  space.arrive();
  return space.stop;
}
