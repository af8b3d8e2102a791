// The chart that follows the sliders, and the choice among the charts.

import { stretches } from "/fitting.js";
import { chartView } from "../components/chart.js";
import { select } from "../components/fields.js";
import { chartSpec } from "../lib/api.js";
import { fill, h, keepingFocus, refill } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { answer, look, solve, state } from "./session.js";

const tabLabels = () => ({
  observations: message("page.scenarios.observations_tab", "Reported data"),
  infected: message("page.scenarios.infected_tab", "Infected"),
  capacity: message("page.scenarios.capacity_tab", "Capacity"),
  incidence: message("page.scenarios.incidence_tab", "Incidence"),
  deaths: message("page.scenarios.deaths_tab", "Deaths"),
  r_effective: message("page.scenarios.r_effective_tab", "Effective R"),
  variants: message("page.scenarios.variants_tab", "Variants"),
  flows: message("page.scenarios.flows_tab", "Diagram"),
});
const WHOLE_RUN = /^(infected$|capacity$|deaths$|incidence$|r_effective$|compartments|parameter_|variant|by_)/;

/** The timeline stands where a report has the chart's own strip of measures. */
const withoutStrip = (spec) => (spec.layer ? { ...spec, layer: spec.layer.filter((layer) => layer.data?.values?.[0]?.drop === undefined) } : spec);

const PINNED = matchMedia("screen and (max-width: 56rem)"); // as in the style sheet
const PINNED_HEIGHT = 190; // the least at which the names beside lines keep apart
const BY_SCENARIO = ["infected", "capacity", "incidence", "deaths", "r_effective"];

/** A chart that stays in view above the sliders has to leave room for them. The cards above it tell the scenarios' colours. */
function flattened(spec, name) {
  if (!PINNED.matches || !stretches(spec) || !(spec.height > PINNED_HEIGHT)) return spec;
  const usermeta = BY_SCENARIO.includes(name) ? { ...spec.usermeta, whole_legend: null } : spec.usermeta;
  return { ...spec, height: PINNED_HEIGHT, usermeta };
}

/** Each scenario has its own chart of the variants, and their tab shows that of the one being edited. */
const ofScope = (name) => (name === "variants" && `${name}_${answer.form.scenarios.findIndex((each) => each.name === state.scope) + 1}`);

/** The chart that is chosen, or else the one with the reported data, or the main one. */
export const chartIn = ({ charts }) =>
  [ofScope(state.chart), state.chart, "observations", Object.keys(charts)[0]].find((name) => Object.hasOwn(charts, name));

/** `onPlot({left, right})` learns the margins of a plot that spans the run's days; for any other they are 0. */
export function stageView(onPlot) {
  const chart = chartView({ onPlot: (margins) => onPlot(WHOLE_RUN.test(shown.name) ? margins : { left: 0, right: 0 }) });
  const [tabs, caption] = [h("div", { class: "tabs no-print", role: "group", "aria-label": message("page.scenarios.charts", "Charts") }),
    h("figcaption", { class: "caption" })];
  const element = h("figure", { class: "stage" }, tabs, chart.element, caption);
  let [shape, shown] = [null, {}];

  function buildTabs({ charts }, chosen) {
    const first = Object.keys(tabLabels()).filter((name) => name in charts);
    const rest = Object.keys(charts).filter((name) => !first.includes(name)).map((name) => [name, charts[name].title]);
    const tab = (name) => h("button", { "aria-pressed": String(name === chosen), "data-key": `chart:${name}`, onclick: () => look({ chart: name }) }, tabLabels()[name]);
    fill(tabs, first.map(tab), select({
      options: [["", message("page.scenarios.more_charts", "More charts")], ...rest], value: chosen, class: !first.includes(chosen) && "chosen",
      "aria-label": message("page.scenarios.more_charts", "More charts"), "data-key": "chart", onChange: (name) => name && look({ chart: name }),
    }));
  }

  async function update(result) {
    const name = chartIn(result);
    if (shown.result === result && shown.name === name) return;
    const own = (shown = { result, name });
    if (name === "observations") state.chart ??= name; // so that it comes with the next answer
    const next = JSON.stringify([name, state.chart, Object.entries(result.charts).map(([key, { title }]) => [key, title])]);
    if (next !== shape) keepingFocus(tabs, () => buildTabs(result, name === ofScope(state.chart) ? state.chart : name));
    shape = next;
    const { title, caption: text } = result.charts[name];
    refill(caption, h("strong", {}, title), " ", text);
    const spec = await chartSpec(result, name).catch(() => null);
    if (own !== shown) return;
    if (spec) await chart.show(flattened(withoutStrip(spec), name), title);
    else solve(); // the server no longer holds this result, and an answer brings its chart along
  }

  PINNED.onchange = () => {
    const { result } = shown;
    shown = {};
    if (result) update(result);
  };
  return { element, update };
}
