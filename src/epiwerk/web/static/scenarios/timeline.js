// The measures as bars in time. A bar and its two ends are sliders, for the pointer and the arrow keys alike.

import { fill, h, keepingFocus, refill } from "../lib/dom.js";
import { formatExpression, formatNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { colourOf } from "./colours.js";
import { dayText, dayValue } from "./days.js";
import { eventText, eventTitle } from "./event.js";
import { addMeasure } from "./measure.js";
import { repeatText } from "./repeats.js";
import { scenarioIn } from "./scope.js";
import { edit, look, state } from "./session.js";
import { formatShare, isLocked } from "./slider.js";

const KEYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -7, PageUp: 7, Home: -Infinity, End: Infinity };
const MANY_MARKS = 40;
const LEAST_DRAG = 3; // pixels; less is a click

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** A span after its `part` has moved by some days. An end that is pulled to the last day means no end.
 * It starts on day `first` at the earliest, and one that comes `every` so many days ends before the next begins. */
function moved({ from, until }, part, days, { first, last, every }) {
  const longest = every ?? Infinity;
  if (part === "from") return { from: clamp(from + days, Math.max(first, (until ?? 0) - longest), Math.min(until ?? last, last) - 1), until };
  if (part === "until") {
    const end = clamp(Math.min(until ?? last, last) + days, from + 1, from + longest);
    return { from, until: end >= last && !every ? null : Math.min(end, last) };
  }
  const by = clamp(days, first - from, until === null || until > last ? last - 1 - from : last - until);
  return { from: from + by, until: until === null ? null : until + by };
}

/** In people's terms, where the measure has such. */
function plainText({ name, value, contacts }) {
  const share = formatShare(value);
  if (name === "r0") return `R0 = ${formatNumber(Number(value.toPrecision(3)))}`;
  if (!contacts) return null;
  return name === "reduction" ? message("page.scenarios.fewer_contacts", "{share} fewer contacts", { share })
    : message("page.scenarios.more_contacts", "{share} more contacts", { share });
}

function effectText({ parameter, action, strength, plain }) {
  const amount = strength.value !== null
    ? formatNumber(Number(strength.value.toPrecision(3)))
    : strength.kind === "expression" ? formatExpression(strength.expression) : strength.expression;
  return (plain && plainText(plain)) ?? `${parameter} ${action === "set" ? "=" : "×"} ${amount}`;
}

/** The line above a bar. */
const label = (name, effect, owner, ...timing) => [h("strong", {}, owner), h("span", {}, name === owner ? effect : `${name}: ${effect}`),
  h("span", { class: "dates" }, timing.filter(Boolean).join(", "))];

const isMovable = (measure) => !isLocked(measure) && byCalendar(measure);
const byCalendar = ({ when, uncertain }) => !when && !uncertain.includes("from") && !uncertain.includes("until");

const placed = (from, until, last) => ({ "--from": clamp(from / last, 0, 1), "--until": clamp((until ?? last) / last, 0, 1) });

const gripLabels = ({ name }) => ({
  bar: message("page.scenarios.bar_of", "Move {name}", { name }),
  from: message("page.scenarios.from_of", "Start of {name}", { name }),
  until: message("page.scenarios.until_of", "End of {name}", { name }),
});

const bar = ({ from, until }, { days }) => h("span", { class: "bar", style: placed(from, until, days) });

/** A measure by the calendar. */
function movableLane(measure, form, owner, select) {
  let [span, drag] = [null, null];
  const repeats = h("span", { class: "repeats" });
  const text = h("div", { class: "text", "aria-hidden": "true" });

  function draw() {
    const ends = { from: dayText(form, span.from),
      until: span.until === null ? message("page.scenarios.never", "never") : dayText(form, span.until) };
    const values = { ...ends, bar: span.until === null ? message("page.scenarios.since", "from {from}", ends) : `${ends.from} – ${ends.until}` };
    const ramp = (measure.ramp ?? 0) / ((span.until ?? form.days) - span.from);
    for (const entry of Object.entries({ ...placed(span.from, span.until, form.days), "--ramp": clamp(ramp || 0, 0, 1) })) element.style.setProperty(...entry);
    refill(text, label(measure.name, effectText(measure), owner, values.bar, repeatText(measure)));
    for (const [part, grip] of Object.entries(grips)) {
      const now = part === "until" ? (span.until ?? form.days) : span.from;
      Object.assign(grip, { ariaLabel: gripLabels(measure)[part], ariaValueMin: 0, ariaValueMax: form.days, ariaValueNow: now, ariaValueText: values[part] });
    }
  }

  function move(start, part, days) {
    const next = moved(start, part, days, { first: Math.min(start.from, state.unlocked ? 0 : form.fitted_until ?? 0), last: form.days, every: measure.every });
    const change = (end) => ({ path: [...measure.path, end], ...(next[end] === null ? { remove: true } : { value: dayValue(form, next[end]) }) });
    const edits = ["from", "until"].filter((end) => next[end] !== span[end]).map(change);
    if (edits.length && edit(edits, `span:${measure.path}`)) span = next;
    draw();
  }

  const grip = (part) => h("div", {
    class: part, role: "slider", tabindex: 0, "data-key": `${part}:${measure.path.join(".")}`,
    onpointerdown(event) {
      event.currentTarget.setPointerCapture(event.pointerId);
      drag = { x: event.clientX, span, perDay: element.clientWidth / form.days, begun: false };
    },
    onpointermove({ clientX }) {
      if (drag && (drag.begun ||= Math.abs(clientX - drag.x) >= LEAST_DRAG)) move(drag.span, part, Math.round((clientX - drag.x) / drag.perDay));
    },
    onpointerup: () => drag?.begun === false && select(),
    onlostpointercapture: () => (drag = null),
    onkeydown(event) {
      if (event.key in KEYS) move(span, part, KEYS[event.key] * (event.shiftKey ? 7 : 1));
      else if (event.key === "Delete") edit([{ path: measure.path, remove: true }]);
      else if (event.key === "Enter") select(true);
      else return;
      event.preventDefault();
    },
  });

  const grips = { bar: grip("bar"), from: grip("from"), until: grip("until") };
  const element = h("div", { class: "lane" }, text, h("div", { class: "track" }, repeats, Object.values(grips)));

  function update(nextMeasure, nextForm, spells) {
    [measure, form] = [nextMeasure, nextForm];
    refill(repeats, measure.every && spells.filter(({ from }) => from > measure.from).map((spell) => bar(spell, form)));
    span = { from: measure.from ?? 0, until: measure.until };
    draw();
  }

  return { element, update };
}

/** A measure with a trigger, with uncertain days or within a fit, which is shown when it was in force. */
function fixedLane(measure, form, owner, select) {
  const element = h("button", { class: "lane", "data-key": `bar:${measure.path.join(".")}`, onclick: () => select(true) });
  const update = (measure, form, spells) => refill(element,
    h("span", { class: "text" }, label(measure.name, effectText(measure), owner, measure.when ? triggerText(measure)
      : byCalendar(measure) ? message("page.scenarios.part_of_fit", "part of the fit") : message("page.scenarios.uncertain_days", "days of the first run"))),
    h("span", { class: "track" }, spells.map((spell) => bar(spell, form))));
  return { element, update };
}

const triggerText = ({ when }) => message("page.scenarios.whenever", "when {when}", { when: formatExpression(when) });

/** An event, with a mark on each of its days. */
function eventLane(event, form, owner, select) {
  const element = h("button", { class: "lane", "data-key": `bar:${event.path.join(".")}`, onclick: () => select(true) });
  const timing = (event, form) => (event.when ? triggerText(event) : event.day === null ? message("page.scenarios.uncertain", "uncertain") : dayText(form, event.day));
  const update = (event, form) => refill(element,
    h("span", { class: "text" }, label(eventTitle(event), eventText(event, form), owner, timing(event, form), repeatText(event))),
    h("span", { class: ["track", event.days.length > MANY_MARKS && "crowded"].filter(Boolean).join(" ") },
      event.days.map((day) => h("span", { class: "mark", style: placed(day, day, form.days) }))));
  return { element, update };
}

/** `reveal(measure, focus)` is asked to show a measure's card. */
export function timelineView(reveal) {
  const lanesBox = h("div", { class: "lanes" });
  const axis = h("div", { class: "axis", "aria-hidden": "true" });
  const help = h("p", { class: "caption no-print" });
  const add = h("button", { class: "quiet no-print", onclick: () => addMeasure(latest, scenarioIn(latest)?.path ?? []) });
  const element = h("section", { class: "timeline" },
    h("div", { class: "spread" }, h("h2", {}, message("page.scenarios.measures", "Measures")), add),
    h("div", { class: "plot" }, lanesBox, axis), help);
  let [shape, lanes, latest] = [null, [], null];

  function build(form, groups) {
    lanes = [];
    fill(lanesBox, groups.map(({ name, index, measures }) => {
      const laneFor = (each) => ("days" in each ? eventLane : isMovable(each) ? movableLane : fixedLane);
      const owner = name ?? message("page.scenarios.all_scenarios", "All scenarios");
      const own = measures.map((measure) => laneFor(measure)(measure, form, owner, (focus) => {
        look({ scope: name, mode: "form" });
        reveal(measure, focus);
      }));
      lanes.push(own);
      return h("div", { role: "group", "aria-label": owner, style: colourOf(index) }, own.map((lane) => lane.element));
    }));
  }

  function update(form, spells) {
    latest = form;
    const groups = [{ ...form, name: null }, ...form.scenarios]
      .map(({ name, measures, events }, place) => ({ name, measures: [...measures, ...events], index: place - 1 }))
      .filter(({ measures }) => measures.length);
    const next = JSON.stringify(groups.map(({ name, index, measures }) => [name, index, measures.map((each) => [each.path, isMovable(each)])]));
    lanesBox.style.setProperty("--fitted", (form.fitted_until ?? 0) / form.days);
    if (next !== shape) keepingFocus(lanesBox, () => build(form, groups));
    shape = next;
    groups.forEach(({ name, measures }, group) => measures.forEach((measure, place) => {
      const own = spells.filter((row) => row.measure === measure.name && row.scenario === (name ?? form.scenarios[0].name));
      lanes[group][place].update(measure, form, own);
    }));
    refill(axis, groups.length > 0 && [0, form.days].map((day) => h("span", {}, dayText(form, day))));
    const scenario = scenarioIn(form);
    add.textContent = scenario
      ? message("page.scenarios.add_measure_to", "Add one to “{name}”", scenario)
      : form.scenarios.length > 1 ? message("page.scenarios.add_measure_to_all", "Add one to all scenarios")
        : message("page.scenarios.add_measure", "Add a measure");
    add.disabled = !form.names.parameters.length;
    help.hidden = groups.length > 0 && !groups.some(({ measures }) => measures.some((each) => !("days" in each) && isMovable(each)));
    help.textContent = groups.length
      ? message("page.scenarios.timeline.help", "Drag a bar or its ends, or use the arrow keys. Click it to change its strength.")
      : message("page.scenarios.no_measures", "None yet. A measure changes a parameter for a time, as a lockdown cuts transmission.");
  }

  return { element, update };
}
