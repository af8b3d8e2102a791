// The fields that say how to read a file. `space` is the workspace that they refresh.

import { dateInput, explanation, field, fileButton, removeLabel, select } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { isDate } from "../lib/format.js";
import { message } from "../lib/language.js";
import { optionAbout } from "./help.js";
import { choiceLabel, optionLabel } from "./labels.js";

const FIXED = {
  counts: ["new", "cumulative", "current"],
  date_format: ["dmy", "mdy", "ymd", "week", "month", "excel", "number"],
  decimal: ["point", "comma"],
  week_kind: ["iso", "mmwr", "starting", "ending"],
  blanks: ["missing", "zero"],
  duplicates: ["add", "first", "last"],
  encoding: ["utf-8", "cp1252", "cp1250", "cp1251", "cp850", "utf-16"],
};
const MOST_COLUMNS = 200; // a wider table has its dates or regions across
const MOST_LABELS = 120;

const opened = new Set();

export const automatic = () => message("page.source.automatic", "As detected");

/** The field of one of the library's options, with its label and its help. */
export const optionField = (option, control, help, label = optionLabel(option)) => field(label, control, help, optionAbout(option));

/** Fields that are folded away, and stay open once opened. */
export function folded(key, title, ...fields) {
  const ontoggle = ({ target }) => (target.open ? opened.add(key) : opened.delete(key));
  return h("details", { open: opened.has(key), ontoggle }, h("summary", { "data-key": key }, title), h("div", { class: "stack" }, fields));
}

export const group = (title, ...fields) => h("fieldset", {}, h("legend", {}, title), h("div", { class: "stack" }, fields));

/** A date, or in a file without dates a period as it is written there. `onChange` gets text, or null. */
export function momentInput({ dated, value, onChange, ...attributes }) {
  if (dated && (!value || isDate(value))) return dateInput({ value, onChange,
    placeholder: message("page.source.date_hint", "dd/mm/yyyy"), ...attributes });
  return h("input", { type: "text", value: value ?? "", onchange: ({ target }) => onChange(target.value.trim() || null), ...attributes });
}

/** A list of chosen `values`, each with a button that removes it, over a menu that adds one of `options`. */
export function listField(label, { key, options, values = [], onChange, help }) {
  const labels = new Map(options);
  const chip = (value) => h("button", { class: "chip", "data-key": key, "aria-label": removeLabel(labels.get(value) ?? value),
    onclick: () => onChange(values.filter((other) => other !== value)) }, labels.get(value) ?? value, " ×");
  const rest = options.filter(([value]) => !values.includes(value));
  const menu = select({ options: [["", message("page.source.add", "Add …")], ...rest],
    "data-key": key, onChange: (value) => value && onChange([...values, value]) });
  const whole = optionField(key, menu, help, label);
  if (values.length) menu.after(h("div", { class: "row" }, values.map(chip)));
  return whole;
}

const companionLabels = () => ({
  map: message("page.source.choose.map", "Leave out neighbours by a map"),
  population: message("page.source.choose.population", "Add a file of populations"),
  deaths: message("page.source.choose.deaths", "Add a file of deaths"),
  history: message("page.source.choose.history", "Add former seasons"),
  signal: message("page.source.choose.signal", "Add an early signal"),
});

/** A further file in some role, or `several`: the names of those that are there, and a button that asks for one. */
export function companionField(source, space, kind, { several = false } = {}) {
  const roles = source.rolesLike(kind);
  const chip = (role) => h("button", { class: "chip", "aria-label": removeLabel(source.files[role].name),
    onclick: () => (delete source.files[role], space.refresh({ anew: true })) }, source.files[role].name, " ×");
  const onFiles = (files) => space.load(async () => {
    for (const file of files) await source.attach(several ? `${kind}-${file.name}` : kind, file);
  });
  const [button, note] = explanation(optionLabel(kind), optionAbout(kind));
  return h("div", { class: "field", "data-companion": kind }, roles.length > 0 && h("span", { class: "label" }, optionLabel(kind)),
    h("div", { class: "row" }, roles.map(chip), (several || !roles.length) && fileButton({ label: companionLabels()[kind], multiple: several, onFiles }), button), note);
}

export function readingFields(source, space, columns) {
  const across = columns.length > MOST_COLUMNS || columns.some(({ name }) => /^\d+[-./]\d+[-./]\d/.test(name));
  const names = (...types) => (columns.length > MOST_COLUMNS ? [] : columns.filter(({ type }) => types.includes(type)).map(({ name }) => name));
  const fromColumns = { column: across ? [] : names("number"), date_column: across ? [] : names("date", "number"), region_column: across ? names("text") : names("text", "number") };

  /** A menu for a data option, if there is anything to choose from. */
  function menu(option) {
    const value = source.options[option];
    const choices = [...new Set([source.asked[option], FIXED[option] ?? fromColumns[option], value].flat().filter(Boolean))];
    const options = [["", automatic()], ...choices.map((choice) => [choice, choiceLabel(option, choice)])];
    const onChange = (choice) => (source.set(option, choice), space.refresh({ anew: true }));
    return choices.length > 0 && optionField(option, select({ options, value, onChange, "data-key": option }));
  }

  function filters() {
    const groups = columns.length > MOST_COLUMNS ? [] : columns.filter(({ type, distinct }) => type === "text" && distinct > 1 && distinct <= MOST_LABELS);
    const offered = groups.flatMap(({ name, values }) => ["*", ...values].map((value) => `${name}=${value}`));
    const conditions = [...new Set([...(source.asked.where ?? []), ...offered, ...(source.options.where ?? [])])];
    const onChange = (values) => (source.set("where", values), space.refresh({ anew: true }));
    const options = conditions.map((condition) => [condition, choiceLabel("where", condition)]);
    return options.length > 0 && listField(optionLabel("where"), { key: "where", options, values: source.options.where, onChange });
  }

  function span(dated) {
    const end = (option) => optionField(option,
      momentInput({ dated, value: source.options[option], "data-key": option, onChange: (value) => (source.set(option, value), space.refresh()) }));
    return h("div", { class: "pair" }, end("since"), end("until"));
  }

  const more = (options) => folded(`${source.key}.reading`,
    message("page.source.more_reading", "More on reading the file"), filters(), options.map(menu));
  return { menu, span, more };
}

export const SERIES_OPTIONS = ["date_column", "region_column", "date_format", "week_kind", "decimal", "blanks", "duplicates", "encoding"];
