// The card that edits one event, and the making of a new one.

import { dateInput, field, numberInput, removeLabel, select, showValue } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { formatExpression, formatInput, formatNumber, parseExpression } from "../lib/format.js";
import { message } from "../lib/language.js";
import { dayText, dayValue } from "./days.js";
import { firstFreeDay, freeName, namesTaken } from "./measure.js";
import { repeatSelect } from "./repeats.js";
import { edit, setValue } from "./session.js";
import { formatShare, isLocked, sliderRow } from "./slider.js";

export const outside = () => message("page.scenarios.outside", "outside");
const placeLabel = (form, name) => (name ? form.names.compartments.find((each) => each.name === name)?.label ?? name : outside());

export const eventTitle = ({ name, seeds }) => (seeds ? message("page.scenarios.arrival", "{variant} arrives", { variant: seeds }) : name);

/** What it does, for the timeline. */
export function eventText({ size, source, target, seeds }, form) {
  if (!size) return message("page.scenarios.sets_values", "sets values");
  const amount = size.value === null ? size.expression : size.percent ? formatShare(size.value) : formatNumber(size.value);
  return seeds ? message("page.scenarios.first_cases", "{amount} first cases", { amount })
    : message("page.scenarios.moves", "{amount} from “{source}” to “{target}”", { amount, source: placeLabel(form, source), target: placeLabel(form, target) });
}

/** Add a campaign that protects a fifth of the susceptible, or where nobody can be protected, cases from outside. */
export function addEvent(form, path) {
  const first = (role) => form.structure.compartments.findLast((each) => each.role === role)?.name;
  const [from, to] = [form.structure.compartments[0].name, first("other")];
  const move = to && to !== from ? { from, to, share: 0.2 } : { to: first("infectious") ?? from, number: 10 };
  const name = freeName(message("page.scenarios.new_event", "event"), namesTaken(form), "_");
  return edit([{ path: [...path, "events", -1], value: { name, ...move, day: dayValue(form, firstFreeDay(form)) } }]);
}

/** `update(event, form)` shows its present state. */
export function eventCard(event, form) {
  const at = (part) => [...event.path, part];
  const keyed = (part) => ({ "data-key": at(part).join(".") });
  const change = (part) => (value) => setValue(at(part), value === "" ? null : value);
  const text = (part, parse, attributes) => h("input", { type: "text", ...keyed(part), ...attributes, onchange: ({ target }) => change(part)(parse(target.value.trim())) });

  function end(part, name) {
    const options = [...form.names.compartments.map((each) => [each.name, each.label]), ["", outside()]];
    if (name && !options.some(([known]) => known === name)) options.unshift([name, name]);
    return select({ ...keyed(part), options, value: name ?? "", onChange: change(part) });
  }

  const changeSize = (part) => edit([{ path: event.size.path, remove: true }, { path: at(part), value: part === "share" ? 0.2 : 100 }]);
  const repeat = (every) => edit(every ? [{ path: at("every"), value: every }] : ["every", "until", "times"].map((part) => ({ path: at(part), remove: true })));
  const moves = event.size && !event.seeds;
  const name = event.seeds ? h("strong", {}, eventTitle(event))
    : text("name", String, { class: "title", "aria-label": message("page.scenarios.event_name", "Name of the event") });
  const timing = event.when ? text("when", parseExpression) : (form.start ? dateInput : numberInput)({ ...keyed("day"), onChange: change("day") });
  const size = event.size && sliderRow(event.size);
  const remove = h("button", { class: "quiet", ...keyed("remove"), onclick: () => edit([{ path: event.path, remove: true }]) }, message("page.scenarios.remove", "Remove"));
  const units = [["share", message("page.scenarios.a_share", "a share")], ["number", message("page.scenarios.a_number", "a number")]];
  const element = h("fieldset", { class: "measure stack", "data-measure": event.path.join(".") },
    h("div", { class: "heading" }, name, remove),
    size?.element,
    h("div", { class: "pair" },
      moves && [field(message("page.scenarios.source", "From"), end("from", event.source)), field(message("page.scenarios.target", "To"), end("to", event.target))],
      field(event.when ? message("page.scenarios.happens_when", "Takes place when") : form.start ? message("page.scenarios.on", "On") : message("page.scenarios.on_day", "On day"), timing),
      !event.when && field(message("page.scenarios.repeats", "Repeats"), repeatSelect(event, { ...keyed("every"), onChange: repeat })),
      moves && field(message("page.scenarios.size_as", "Given as"), select({ ...keyed("size"), options: units, value: event.size.name, onChange: changeSize }))));

  function update(nextEvent, nextForm) {
    [event, form] = [nextEvent, nextForm];
    element.ariaLabel = eventTitle(event);
    element.disabled = isLocked(event);
    remove.ariaLabel = removeLabel(eventTitle(event));
    size?.update(event.size);
    if (!event.seeds) showValue(name, event.name);
    if (event.uncertain.includes("day")) timing.placeholder = message("page.scenarios.uncertain", "uncertain");
    showValue(timing, event.when ? formatExpression(event.when) : event.day === null ? "" : form.start ? dayText(form, event.day) : formatInput(event.day));
  }

  return { element, update };
}
