// The card that edits one measure, and the making of a new one.

import { dateInput, field, numberInput, removeLabel, select, showValue } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { formatExpression, formatInput, parseExpression } from "../lib/format.js";
import { message } from "../lib/language.js";
import { dayText, dayValue } from "./days.js";
import { repeatSelect } from "./repeats.js";
import { edit, setValue } from "./session.js";
import { isLocked, sliderRow } from "./slider.js";

const unfolded = new Set(); // the cards whose further fields are open, which outlives their rebuilding

const timingLabels = (dated) => ({
  from: dated ? message("page.scenarios.from", "From") : message("page.scenarios.from_day", "From day"),
  until: dated ? message("page.scenarios.until", "Ends on") : message("page.scenarios.until_day", "Ends on day"),
  when: message("page.scenarios.when", "Starts when"),
  release: message("page.scenarios.release", "Ends when"),
});

/** The first of "name", "name 2" and so on that is not taken. */
export function freeName(name, taken, joint = " ") {
  for (let number = 1; ; number++) {
    const candidate = number === 1 ? name : name + joint + number;
    if (!taken.includes(candidate)) return candidate;
  }
}

export const namesTaken = (form) => [form, ...form.scenarios].flatMap(({ measures, events }) => [...measures, ...events].map(({ name }) => name));

const daysAhead = (form) => form.days - (form.fitted_until ?? 0);

/** A day early in the run, and after the data of a fit. */
export const firstFreeDay = (form) => Math.round(form.days - 0.85 * daysAhead(form));

/** Add a measure that halves transmission for a while, at the `path` of a scenario or of the file. */
export function addMeasure(form, path) {
  const names = form.names.parameters.map(({ name }) => name);
  const from = firstFreeDay(form);
  const value = {
    name: freeName(message("page.scenarios.new_measure", "measure"), namesTaken(form)),
    parameter: form.contacts ?? names.find((name) => /^(beta|β)$/.test(name)) ?? names[0],
    from: dayValue(form, from),
    until: dayValue(form, from + Math.ceil(0.25 * daysAhead(form))),
    multiply: 0.5,
  };
  return edit([{ path: [...path, "measures", -1], value }]);
}

/** `update(measure, form)` shows its present state. */
export function measureCard(measure, form) {
  const at = (part) => [...measure.path, part];
  const keyed = (part) => ({ "data-key": at(part).join(".") });
  const text = (part, attributes, parse = String) =>
    h("input", { type: "text", ...keyed(part), ...attributes, onchange: ({ target }) => setValue(at(part), parse(target.value.trim()) || null) });
  const number = (part, placeholder) => numberInput({ ...keyed(part), placeholder, optional: true, onChange: (value) => setValue(at(part), value) });
  const date = (part, placeholder) => dateInput({ ...keyed(part), placeholder, onChange: (value) => setValue(at(part), value) });

  function changeAction(action) {
    const usual = form.parameters.find(({ name }) => name === measure.parameter)?.value ?? 0;
    const given = measure.strength.value ?? 1;
    const value = action === "set" ? given * usual : usual ? given / usual : 1;
    edit([{ path: at(measure.action), remove: true }, { path: at(action), value: Number(value.toPrecision(4)) }]);
  }

  /** A spell has to end before the next begins. */
  function repeat(every, days) {
    if (!every) return edit(["every", "times"].map((part) => ({ path: at(part), remove: true })));
    const from = measure.from ?? 0;
    const shortened = (measure.until ?? Infinity) - from >= days && { path: at("until"), value: dayValue(form, from + Math.ceil(days / 2)) };
    edit([{ path: at("every"), value: every }, shortened].filter(Boolean));
  }

  const parameters = form.names.parameters.map(({ name, label }) => [name, label]);
  if (!parameters.some(([name]) => name === measure.parameter)) parameters.push([measure.parameter, measure.parameter]);
  const timing = measure.when
    ? { when: text("when", {}, parseExpression), release: text("release", {}, parseExpression) }
    : { from: form.start ? date("from") : number("from", "0"),
      until: (form.start ? date : number)("until", message("page.scenarios.never", "never")) };
  const controls = {
    name: text("name", { "aria-label": message("page.scenarios.measure_name", "Name of the measure"), class: "title" }),
    parameter: select({ ...keyed("parameter"), options: parameters, onChange: (name) => setValue(at("parameter"), name) }),
    action: select({ ...keyed("action"), options: [["multiply", message("page.scenarios.multiply", "Multiplies")],
      ["set", message("page.scenarios.set", "Replaces")]], onChange: changeAction }),
    ramp: number("ramp", "0"),
    ...timing,
  };
  const [strength, plain] = [sliderRow(measure.strength), measure.plain && sliderRow(measure.plain)];
  const remove = h("button", { class: "quiet", ...keyed("remove"), onclick: () => edit([{ path: measure.path, remove: true }]) },
    message("page.scenarios.remove", "Remove"));
  const key = measure.path.join(".");
  const actsOn = field(message("page.scenarios.parameter", "Acts on"), controls.parameter);
  const evident = measure.plain && measure.plain.contacts !== false; // its slider says what it acts on
  const more = h("details", { open: unfolded.has(key), ontoggle: ({ target }) => unfolded[target.open ? "add" : "delete"](key) },
    h("summary", keyed("more"), message("page.scenarios.more", "More settings")),
    h("div", { class: "stack" }, evident && actsOn, plain && strength.element,
      h("div", { class: "pair" },
        field(message("page.scenarios.action", "Effect"), controls.action),
        field(message("page.scenarios.ramp", "Days to full effect"), controls.ramp),
        !measure.when && field(message("page.scenarios.repeats", "Repeats"), repeatSelect(measure, { ...keyed("every"), onChange: repeat })))));
  const element = h("fieldset", { class: "measure stack", "data-measure": key },
    h("div", { class: "heading" }, controls.name, remove),
    !evident && actsOn,
    (plain ?? strength).element,
    h("div", { class: "pair" }, Object.entries(timing).map(([part, control]) => field(timingLabels(form.start)[part], control))),
    more);

  function update(nextMeasure, nextForm) {
    [measure, form] = [nextMeasure, nextForm];
    element.ariaLabel = measure.name;
    remove.ariaLabel = removeLabel(measure.name);
    element.disabled = isLocked(measure);
    strength.update(measure.strength);
    plain?.update(measure.plain);
    for (const [part, control] of Object.entries(controls)) {
      const value = measure.when && part in timing ? formatExpression(measure[part] ?? "") : measure[part];
      if (measure.uncertain.includes(part)) control.placeholder = message("page.scenarios.uncertain", "uncertain");
      const dated = form.start && part in timing;
      showValue(control, typeof value !== "number" ? (value ?? "") : dated ? dayText(form, value) : formatInput(value));
    }
  }

  return { element, update };
}
