// One input of the form: its label, a field for a number or an expression, and a slider.

import { complain } from "../components/fields.js";
import { h, newId, refill } from "../lib/dom.js";
import { formatInput, parseNumber } from "../lib/format.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/scenarios.js";
import { t as shell } from "../words/shell.js";
import { look, setValue } from "./session.js";

const SHOWN_DIGITS = 4;

/** A number, or else an expression, in which a comma outside brackets can only be a decimal one. */
function understood(typed, input) {
  const number = parseNumber(typed, { small: input.max !== null && input.max <= 100 });
  if (!Number.isNaN(number)) return number;
  if (input.path.length === 1 || !/^[\p{L}_(]|\d\s*[-+*/^]/u.test(typed.trim())) return null;
  return typed.includes("(") ? typed.trim() : typed.trim().replace(/(\d),(\d)/g, "$1.$2");
}

/** `update(input, {note, resettable})` shows the input's present state. */
export function sliderRow(first) {
  let input = first;
  let slid = null; // the value that the slider last sent: its range stays put for that one
  const [id, key] = [newId(), input.path.join(".")];
  const label = phrase(input.label);
  const editable = input.kind === "number" || input.kind === "expression";
  const symbol = input.label !== input.name && /^(parameters|initial)$/.test(input.path.at(-2)) && input.name;
  const caption = h("span", { class: "help", id: `${id}-help` });
  const common = { "aria-describedby": caption.id };
  const box = h("input", { ...common, id, type: "text", class: "number", autocomplete: "off", spellcheck: "false", "data-key": `box:${key}` });
  const range = h("input", { ...common, type: "range", "aria-label": label, "data-key": `slider:${key}` });
  const reset = h("button", { class: "quiet", "data-key": `reset:${key}`, "aria-label": t("resetOf", { label }), onclick: clear }, t("reset"));
  const toText = h("button", { class: "quiet", "aria-label": t("inTextOf", { label }), onclick: () => look({ mode: "text" }) }, t("inText"));
  let shown = "";

  function clear() {
    setValue(input.path, null);
    (editable ? box : toText).focus();
  }

  function write(value) {
    box.value = shown = typeof value === "string" ? value : formatInput(value, input.kind === "number" ? 8 : SHOWN_DIGITS);
    range.ariaValueText = `${shown} ${phrase(input.unit)}`.trim();
    complain(box);
  }

  // A formula leaves the caption with the first move, and the slider must not jump under the pointer.
  range.addEventListener("pointerdown", () => (element.style.minHeight = `${element.offsetHeight}px`));
  range.addEventListener("input", () => {
    write((slid = range.valueAsNumber));
    setValue(input.path, slid);
  });
  box.addEventListener("input", () => complain(box));
  box.addEventListener("change", () => {
    const value = understood(box.value, input);
    if (value === null) return complain(box, shell("notANumber"));
    shown = box.value;
    setValue(input.path, value);
  });

  function update(next, { note = "", resettable = false } = {}) {
    input = next;
    const typing = document.activeElement === box && box.value !== shown;
    if (!typing) write(input.value ?? input.expression);
    range.hidden = input.value === null;
    if (input.value !== null && input.value !== slid) {
      Object.assign(range, { min: input.min, max: input.max, step: input.step, value: input.value });
      slid = null;
    }
    const formula = [symbol, input.value !== null && input.expression].filter(Boolean).join(" = ");
    const parts = [input.name !== "days" && phrase(input.unit), !editable && phrase(input.expression), note];
    refill(caption, formula && h("code", {}, formula), parts.filter(Boolean).map((part) => h("span", {}, part)));
    reset.hidden = !resettable;
    element.classList.toggle("own", resettable);
  }

  const element = h("div", { class: "slider" },
    h("div", {}, h(editable ? "label" : "span", { class: "name", for: editable && id }, label), h("div", {}, caption, reset)),
    editable ? [box, range] : toText);
  return { element, update };
}
