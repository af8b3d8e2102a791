// Labelled form controls.

import { h, newId } from "../lib/dom.js";
import { acceptDrops } from "../lib/drops.js";
import { formatDate, formatInput, parseDate, parseNumber } from "../lib/format.js";
import { glossary, message } from "../lib/language.js";

export { acceptDrops };
export const removeLabel = (name) => message("page.remove", "Remove {name}", { name });
export const unchosen = () => ["", message("page.choose", "Choose …")];

/**
 * Help on request, as [button, note]: a "?" to stand beside `label`, and the paragraph that it unfolds.
 * It gives the `text` of `about`, and what the glossary says on its key `term`. With neither, there is nothing.
 */
export function explanation(label, about) {
  const { term, text } = about || {};
  const entry = term && glossary()[term];
  if (!entry && !text) return [];
  const note = h("div", { class: "explanation", id: newId(), hidden: true },
    text && h("p", {}, text), entry && h("p", {}, h("a", { href: `#glossary/${term}` }, entry.name), ": ", entry.meaning));
  const show = (open) => ((note.hidden = !open), (button.ariaExpanded = String(open)));
  const button = h("button", { class: "explain", "aria-expanded": "false", "aria-controls": note.id,
    onclick: () => show(note.hidden), onkeydown: ({ key }) => key === "Escape" && show(false) },
  h("span", { class: "unseen" }, message("page.explain", "Help: {label}", { label })));
  return [button, note];
}

/** A control under its label. The line of `help` is always in sight, and `about` is that of `explanation`. */
export function field(label, control, help, about) {
  control.id ||= newId();
  const hint = help && h("p", { class: "help", id: newId() }, help);
  if (hint) control.setAttribute("aria-describedby", hint.id);
  const [button, note] = explanation(label, about);
  return h("div", { class: "field" }, h("div", { class: "label" }, h("label", { for: control.id }, label), button), control, hint, note);
}

/** Mark an input as wrong and say why, or with no reason as right. */
export function complain(input, reason = "") {
  input.setCustomValidity(reason);
  input.ariaInvalid = reason ? "true" : null;
  if (reason) input.reportValidity();
}

export const notANumber = () => message("page.not_a_number", "Enter a number, such as {example}.", { example: 2.5 });

/** A text input that takes decimal commas. `onChange` gets the number, or null if an `optional` one is empty. */
export function numberInput({ value, onChange, optional = false, small = false, ...attributes }) {
  const input = h("input", { type: "text", inputmode: "decimal", autocomplete: "off", class: "number", value: formatInput(value), ...attributes });
  input.addEventListener("input", () => complain(input));
  input.addEventListener("change", () => {
    const number = optional && !input.value.trim() ? null : parseNumber(input.value, { small });
    if (Number.isNaN(number)) return complain(input, notANumber());
    input.value = formatInput(number, 12);
    onChange?.(number);
  });
  return input;
}

/** A date in the page's language, which a browser's own date input ignores. `onChange` gets it as ISO, or null. */
export function dateInput({ value, onChange, ...attributes }) {
  const input = h("input", { type: "text", autocomplete: "off", value: value ? formatDate(value) : "", ...attributes });
  input.addEventListener("input", () => complain(input));
  input.addEventListener("change", () => {
    const date = parseDate(input.value);
    if (!date && input.value.trim()) return complain(input,
      message("page.not_a_date", "Enter a date, such as {example}.", { example: formatDate("2021-03-04") }));
    input.value = date ? formatDate(date) : "";
    onChange?.(date);
  });
  return input;
}

/** Show a value that came from elsewhere, without disturbing one that is being typed. */
export function showValue(input, value) {
  if (input === document.activeElement && value === input.dataset.shown) return;
  if (input.value !== value) input.value = value;
  input.dataset.shown = value;
  complain(input);
}

/** `options` are texts or [value, label] pairs. `onChange` gets the value. */
export function select({ options, value, onChange, ...attributes }) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h("select", { onchange: (event) => onChange?.(event.target.value), ...attributes },
    pairs.map(([key, label]) => h("option", { value: key, selected: key === value }, label)));
}

/** A button that opens the file dialog. `onFiles` gets an array of Files. */
export function fileButton({ label = message("page.choose_file", "Choose a file"), accept, multiple = false, onFiles }) {
  const input = h("input", { type: "file", accept, multiple, class: "unseen" });
  input.addEventListener("change", () => {
    const files = [...input.files];
    input.value = "";
    if (files.length) onFiles(files);
  });
  return h("label", { class: "button" }, label, input);
}

/** A place to drop files, with a button for those who would rather choose. */
export function dropZone({ title, help, ...button }) {
  const zone = h("div", { class: "drop" }, h("strong", {}, title), help && h("p", { class: "help" }, help), fileButton(button));
  return acceptDrops(zone, button.onFiles);
}
