// The few numbers that answer a question, in large type.

import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { explanation } from "./fields.js";

/** The glossary's term for a figure's name. */
const TERMS = {
  incidence_7d: "incidence", growth_rate: "growth_rate", doubling_time: "doubling_time", rt: "rt", r_prevalence: "rt", r0: "r0",
  interval: "interval", p_value: "p_value", efficacy: "vaccine_effectiveness", ppv: "predictive_value", npv: "predictive_value",
  prevalence: "prevalence", herd_threshold: "herd_immunity", final_size: "attack_rate", cfr: "case_fatality", excess: "excess",
};

export const intervalText = (low, high, style) => message("page.interval",
  "95% interval {low} to {high}", { low: formatNumber(low, style), high: formatNumber(high, style) });

/** `figures` are {name, label, value, detail}, all as text. Entries that are false are left out. */
export function keyFigures(figures) {
  function tile({ name, label, value, detail }) {
    const [button, note] = explanation(label, { term: TERMS[name] });
    return h("div", { "data-figure": name }, h("dt", {}, label, button), h("dd", { class: "value" }, value), h("dd", { class: "help" }, detail, note));
  }
  return figures.some(Boolean) && h("dl", { class: "key-figures" }, figures.filter(Boolean).map(tile));
}
