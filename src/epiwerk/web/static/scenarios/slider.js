// One input of the form: its label, a field for a number or an expression, and a slider.

import { complain, explanation, notANumber } from "../components/fields.js";
import { h, newId, refill } from "../lib/dom.js";
import { formatExpression, formatInput, parseExpression, parseNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { look, setValue, state } from "./session.js";

const SHOWN_DIGITS = 4;

/** Whether a fit rested on this input, measure or event. */
export const isLocked = ({ locked }) => Boolean(locked) && !state.unlocked;

export const formatShare = (share, digits = 3) => message("page.scenarios.percent", "{number}%", { number: formatInput(100 * share, digits) });

/** What was typed where a share is shown in percent, with or without the sign. */
export const parseShare = (typed) => parseNumber(`${typed.replace(/%\s*$/, "")}%`);

/** A number, or else an expression, in which a comma outside a function's brackets can only be a decimal one. */
function understood(typed, input) {
  const people = input.path.at(-2) === "initial"; // may be thousands, wherever the slider ends
  const small = !people && input.max !== null && input.max <= 100;
  const number = input.percent ? parseShare(typed) : parseNumber(typed, { small });
  if (!Number.isNaN(number)) return number;
  const onlyNumbers = input.path.length === 1 || "term" in input || "contacts" in input;
  if (onlyNumbers || !/^[\p{L}_(]|\d\s*[-+*/^]/u.test(typed.trim())) return null;
  return parseExpression(typed.trim(), ",", { thousands: people });
}

function about({ term, infectious, contacts }) {
  if (term === "r0") return { term: "r0" };
  if (contacts) {
    return { text: message("page.scenarios.contacts.help",
      "How much less, or more, the disease is passed on while the measure acts. Masks and airing count as fewer contacts too.") };
  }
  return term && { term: infectious && "infectious_period", text: term === "share"
    ? message("page.scenarios.share.help", "Of those who leave this stage, the share who die. The other values of this group stay as they are.")
    : message("page.scenarios.days.help", "The mean number of days in this stage. The other values of this group stay as they are.") };
}

/** `update(input, {note, resettable})` shows the input's present state. */
export function sliderRow(first) {
  let input = first;
  let slid = null; // the value that the slider last sent: its range stays put for that one
  const [id, key] = [newId(), input.path.join(".")];
  const { label } = input;
  const editable = input.kind === "number" || input.kind === "expression";
  const symbol = input.label !== input.name && input.raw !== false && /^(parameters|initial)$/.test(input.path.at(-2)) && input.name;
  const caption = h("span", { class: "help", id: `${id}-help` });
  const remark = h("p", { class: "remark", id: `${id}-remark`, "aria-live": "polite" });
  const common = { "aria-describedby": `${caption.id} ${remark.id}` };
  const box = h("input", { ...common, id, type: "text", class: "number", autocomplete: "off", spellcheck: "false", "data-key": `box:${key}` });
  const range = h("input", { ...common, type: "range", "aria-label": label, "data-key": `slider:${key}` });
  const reset = h("button", { class: "quiet", "data-key": `reset:${key}`,
    "aria-label": message("page.scenarios.reset_of", "Reset {label} to the shared value", { label }), onclick: clear },
    message("page.scenarios.reset", "Reset"));
  const toText = h("button", { class: "quiet", "aria-label": message("page.scenarios.in_text_of", "Edit as text: {label}", { label }),
    onclick: () => look({ mode: "text" }) }, message("page.scenarios.in_text", "Edit as text"));
  let shown = "";

  function clear() {
    setValue(input.path, null);
    (editable ? box : toText).focus();
  }

  function write(value) {
    const digits = "term" in input || "contacts" in input ? 3 : input.kind === "number" ? 8 : SHOWN_DIGITS;
    box.value = shown = typeof value === "string" ? formatExpression(value) : (input.percent ? formatShare : formatInput)(value, digits);
    range.ariaValueText = input.percent ? shown : `${shown} ${input.unit}`.trim();
    complain(box);
  }

  // A formula leaves the caption with the first move, and the slider must not jump under the pointer.
  range.addEventListener("pointerdown", () => (head.style.minHeight = `${head.offsetHeight}px`));
  range.addEventListener("input", () => {
    write((slid = range.valueAsNumber));
    setValue(input.path, slid);
  });
  box.addEventListener("input", () => complain(box));
  box.addEventListener("change", () => {
    const value = understood(box.value, input);
    if (value === null) return complain(box, notANumber());
    shown = box.value;
    setValue(input.path, value);
  });

  function update(next, { note = "", resettable = false, locked = isLocked(next) } = {}) {
    input = next;
    const typing = document.activeElement === box && box.value !== shown;
    if (!typing) write(input.value ?? input.expression);
    range.hidden = input.value === null || locked;
    box.disabled = toText.hidden = locked;
    if (input.value !== null && input.value !== slid) {
      Object.assign(range, { min: input.min, max: input.max, step: input.step, value: input.value });
      slid = null;
    }
    const formula = [symbol, input.value !== null && input.expression && formatExpression(input.expression)].filter(Boolean).join(" = ");
    const parts = [input.name !== "days" && !input.percent && input.unit, !editable && input.expression, note];
    refill(caption, formula && h("code", {}, formula), parts.filter(Boolean).map((part) => h("span", {}, part)));
    refill(remark, input.remark);
    reset.hidden = !resettable;
    element.classList.toggle("own", resettable);
  }

  const [help, explained] = explanation(label, about(input));
  const head = h("div", {}, h("div", { class: "label" }, h(editable ? "label" : "span", { class: "name", for: editable && id }, label), help),
    h("div", {}, caption, reset));
  const element = h("div", { class: "slider" }, head, editable ? [box, range] : toText, remark, explained);
  return { element, update };
}
