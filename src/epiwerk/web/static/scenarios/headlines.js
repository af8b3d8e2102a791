// The headline figures of the scenarios side by side, and in German the sentences that sum them up.

import { h } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/scenarios.js";
import { colourOf } from "./colours.js";
import { dayText } from "./days.js";
import { look, state } from "./session.js";

const SAME = 5e-4; // a relative difference that is not worth a word
const MOST_DESCRIBED = 7;

/** The shown column that matters most, and a function that writes a row's value in any column. */
function reading({ columns, rows }, { rough = false } = {}) {
  const shown = new Map(columns.filter((column) => column.shown).map((column) => [column.name, column]));
  const outcomes = ["mean_deaths", "deaths", "mean_infections", "infections"].filter((name) => shown.has(name));
  const main = outcomes.find((name) => rows.some((row) => row[name] > 0)) ?? outcomes.at(-1);
  const sure = (value) => (rough && value >= 1000 ? Number(value.toPrecision(3)) : value);
  return { shown, main, write: (row, name) => formatNumber(sure(row[name]), shown.get(name)?.style ?? "count") };
}

function change(row, reference, name) {
  const ratio = row[name] / reference[name] - 1;
  return Number.isFinite(ratio) && Math.abs(ratio) > SAME ? ratio : 0;
}

function changeText(ratio) {
  if (ratio >= 9) return `× ${formatNumber(Number((ratio + 1).toPrecision(3)))}`;
  return `${ratio < 0 ? "−" : ratio > 0 ? "+" : "±"}${formatNumber(Math.abs(ratio), "share")}`;
}

/** A card for each scenario, which also chooses it for the form. A lone scenario gets a card for each figure. */
export function headlineCards(summary, form) {
  const { shown, main, write } = reading(summary);
  const { rows } = summary;
  const isMedian = (name) => form.runs > 1 && !/^(mean|chance)_/.test(name) && !/^Median/.test(shown.get(name).label);
  const label = (name) => (isMedian(name) ? t("median", { label: phrase(shown.get(name).label) }) : phrase(shown.get(name).label));
  const figure = (row, name) => h("strong", { "data-figure": name }, write(row, name));
  if (rows.length === 1) {
    const names = [...new Set([main, "infections", "peak_infected", "chance_of_extinction", "r0"])].filter((name) => shown.has(name));
    return names.map((name) => h("div", { class: "card" },
      h("span", { class: "name" }, label(name)), figure(rows[0], name),
      name === "peak_infected" && h("span", { class: "help" }, dayText(form, Math.round(rows[0].peak_day)))));
  }
  return rows.map((row, index) => {
    const chosen = row.scenario === state.scope;
    const onclick = () => look({ scope: chosen ? null : row.scenario });
    return h("button", { class: "card", style: colourOf(index), "aria-pressed": String(chosen), "data-key": `card:${row.scenario}`, onclick },
      h("span", { class: "name", title: row.scenario }, row.scenario),
      h("span", { class: "figure" }, figure(row, main), " ", h("span", { class: "help" }, label(main))),
      h("span", { class: "help" }, index ? [changeText(change(row, rows[0], main)), h("span", { class: "against" }, t("against"))] : t("reference")));
  });
}

/** The library sums up in English. These sentences say the main things in German, from the same table. */
export function germanAnswers(summary, form) {
  const { shown, main, write } = reading(summary, { rough: form.runs > 1 }); // further digits would be chance
  const [reference, ...rest] = summary.rows;
  const inShares = shown.get(main).style === "share";
  const noun = main.endsWith("deaths") ? "Todesfälle" : "Infektionen";
  const average = main.startsWith("mean") ? "im Mittel " : form.runs > 1 ? "im Median " : "";
  const total = (row, name, word) => (inShares ? `${word} bei ${write(row, name)} der Bevölkerung` : `${write(row, name)} ${word}`);
  const peak = (row) => `${write(row, "peak_infected")}${inShares ? "" : " Infizierten"} (${dayText(form, Math.round(row.peak_day))})`;

  function course(row) {
    const sentences = [];
    if (shown.has("chance_of_extinction")) sentences.push(`In ${write(row, "chance_of_extinction")} der Läufe erlischt der Ausbruch.`);
    else if (row.peak_day >= form.days) sentences.push("Die Zahl der Infizierten steigt am letzten Tag noch.");
    else if (row.peak_day >= 0.5) sentences.push(`Der Gipfel liegt bei ${peak(row)}.`);
    const over = Math.round(row.days_over_capacity);
    if (over > 0) sentences.push(`Die Kapazität ist an ${over === 1 ? "einem Tag" : `${formatNumber(over)} Tagen`} überschritten.`);
    return sentences.join(" ");
  }

  function comparison(row) {
    const ratio = change(row, reference, main);
    const against = ratio ? `, ${formatNumber(Math.abs(ratio), "share")} ${ratio < 0 ? "weniger" : "mehr"} als in der Referenz` : reference[main] ? ", etwa so viele wie in der Referenz" : "";
    return `In „${row.scenario}“ gibt es ${average}${total(row, main, noun)}${against}. ${course(row)}`;
  }

  const totals = [noun !== "Infektionen" && total(reference, main.replace("deaths", "infections"), "Infektionen"), total(reference, main, noun)];
  const period = `Bis ${form.start ? "zum " : ""}${dayText(form, form.days)}`;
  const opening = `${period} gibt es${rest.length ? ` in der Referenz „${reference.scenario}“` : ""}`;
  const ranked = rest.toSorted((one, other) => one[main] - other[main]);
  const others = rest.length > MOST_DESCRIBED ? [ranked[0], ranked.at(-1)] : rest;
  return [`${opening} ${average}${totals.filter(Boolean).join(" und ")}. ${course(reference)}`, ...others.map(comparison)];
}
