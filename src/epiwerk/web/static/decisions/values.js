// The numbers of a question as people read and type them: days as dates, and factors as percent fewer.

import { complain, dateInput, field, notANumber, numberInput } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { addDays, formatNumber } from "../lib/format.js";
import { message, plural } from "../lib/language.js";
import { dayOn, dayText } from "../scenarios/days.js";
import { formatShare, parseShare } from "../scenarios/slider.js";

const complement = (share) => Number((1 - share).toFixed(10));

/** A value of a `kind` of choice. `offers` has the scenario's start. */
export function valueText(value, kind, offers) {
  if (kind === "day") return dayText(offers, value);
  if (kind === "days") return plural("page.decisions.days", "{n} day", "{n} days", value);
  return kind === "cut" ? formatShare(complement(value)) : kind === "share" ? formatShare(value) : formatNumber(value);
}

export function valueInput(value, kind, offers, onChange, attributes) {
  const common = { required: true, ...attributes };
  if (kind === "day" && offers.start) return dateInput({ ...common, value: addDays(offers.start, value), onChange: (date) => date && onChange(dayOn(offers, date)) });
  if (kind !== "cut" && kind !== "share") return numberInput({ ...common, value, onChange });
  const input = h("input", { type: "text", inputmode: "decimal", autocomplete: "off", class: "number", ...common, value: value === null ? "" : valueText(value, kind) });
  input.addEventListener("input", () => complain(input));
  input.addEventListener("change", () => {
    const share = parseShare(input.value);
    if (Number.isNaN(share)) return complain(input, notANumber());
    input.value = formatShare(share, 6);
    onChange(kind === "cut" ? complement(share) : share);
  });
  return input;
}

/** The two ends of a `range`, which they change in place. The deepest cut is the lowest factor. */
export function rangeFields({ name, label, kind }, range, offers, onChange) {
  const numbered = kind === "day" && !offers.start;
  const titles = kind === "day" && offers.start
    ? [message("page.decisions.earliest", "At the earliest"), message("page.decisions.latest", "At the latest")]
    : numbered ? [message("page.decisions.earliest_day", "From day"), message("page.decisions.latest_day", "To day")]
      : [message("page.decisions.least", "At least"), message("page.decisions.most", "At most")];
  const inputs = (kind === "cut" ? ["high", "low"] : ["low", "high"]).map((end) => valueInput(range[end], kind, offers, (value) => {
    range[end] = value;
    const reason = range.low < range.high ? "" : message("page.decisions.empty_range", "The second value has to lie above the first.");
    inputs[1].setCustomValidity(reason);
    inputs[1].ariaInvalid = reason ? "true" : null;
    onChange();
  }, { "data-key": `${name}:${end}` }));
  return h("div", { class: "pair", role: "group", "aria-label": label }, inputs.map((input, index) => field(titles[index], input)));
}
