// The form, generated from the model. It is built anew only when its shape changes, so a slider survives its own drag.
// People's terms come first. The rates behind them, and whatever a fit rested on, are folded away.

import { dateInput, explanation, field, showValue } from "../components/fields.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { formatDate } from "../lib/format.js";
import { message, plural } from "../lib/language.js";
import { addEvent, eventCard } from "./event.js";
import { addMeasure, measureCard } from "./measure.js";
import { lockBar } from "./refit.js";
import { reportedData } from "./reported.js";
import { scenarioIn, scopeBar } from "./scope.js";
import { setValue } from "./session.js";
import { isLocked, sliderRow } from "./slider.js";

const groupTitles = () => ({
  measures: message("page.scenarios.measures", "Measures"),
  plain: message("page.scenarios.assumptions", "Assumptions"),
  raw: message("page.scenarios.rates", "Rates and other parameters"),
  initial: message("page.scenarios.initial", "On the first day"),
  settings: message("page.scenarios.settings", "Period and population"),
  reported: message("page.scenarios.reported", "Reported data"),
});

const differing = (count) => ({ note: count ? plural("page.scenarios.own", "{n} scenario differs", "{n} scenarios differ", count) : "" });
const among = (inputs, name) => inputs.find((input) => input.name === name);

/** The inputs of one kind, each with what its row says about it. A scenario shows the shared ones that it inherits. */
function inputsOf(form, scenario, kind) {
  if (!scenario) return form[kind].map((input) => [input, differing(form.scenarios.filter((each) => among(each[kind], input.name)).length)]);
  const names = new Set([...form[kind], ...scenario[kind]].map(({ name }) => name));
  return [...names].map((name) => {
    const own = among(scenario[kind], name);
    const input = own ?? { ...among(form[kind], name), path: [...scenario.path, kind, name] };
    return [input, { resettable: Boolean(own), locked: Boolean(input.locked) }]; // no fit would follow one scenario's own past
  });
}

const termsOf = (form, scenario) => (scenario ?? form).terms.map((input) => [input, scenario
  ? { resettable: input.own && Boolean(among(form.terms, input.name)), locked: input.locked }
  : differing(form.scenarios.filter(({ terms }) => among(terms, input.name)?.own).length)]);

function contentOf(form) {
  const scenario = scenarioIn(form);
  const parameters = inputsOf(form, scenario, "parameters");
  const inputs = {
    plain: [...termsOf(form, scenario), ...parameters.filter(([{ raw }]) => !raw)],
    raw: parameters.filter(([{ raw }]) => raw),
    initial: inputsOf(form, scenario, "initial"),
    settings: scenario ? [] : form.settings.map((input) => [input]),
  };
  const { measures, events } = scenario ?? form;
  const outline = (input) => input && [input.path, input.label, input.kind === "number" || input.kind === "expression"];
  const shape = JSON.stringify([
    form.model, Boolean(form.start), form.fitted_until, scenario?.name, form.scenarios.map(({ name }) => name), form.observations, form.names,
    Object.values(inputs).map((group) => group.map(([input]) => outline(input))),
    [...measures, ...events].map(({ strength, plain, size, when, uncertain, every, source, target }) =>
      [[strength, plain, size].map(outline), Boolean(when), uncertain, every, source, target]),
  ]);
  return { scenario, inputs, actions: [...measures, ...events], shape };
}

export function formView() {
  const element = h("div", { class: "form" });
  const chosen = new Map(); // whether a group is open, once the user has said so
  const [reported, lock] = [reportedData(), lockBar()];
  let [shape, rows, cards, startDate, latest] = [null, {}, [], null, null];

  function group(name, usually, ...children) {
    const summary = h("summary", { "data-key": `group:${name}`, onclick: () => chosen.set(name, !details.open) }, groupTitles()[name]);
    const details = h("details", { open: chosen.get(name) ?? usually }, summary, h("div", { class: "stack" }, children));
    return details;
  }

  function adders(form, scenario) {
    const add = (key, label, action, term, disabled) => {
      const [help, note] = explanation(label, { term });
      return [h("span", {}, h("button", { "data-key": key, disabled, onclick: () => action(latest, scenario?.path ?? []) }, label), help), note];
    };
    const [[measure, onMeasure], [event, onEvent]] = [
      add("add-measure", message("page.scenarios.add_measure", "Add a measure"), addMeasure, "measure", !form.names.parameters.length),
      add("add-event", message("page.scenarios.add_event", "Add an event"), addEvent, "event", false)];
    return [h("div", { class: "row adders" }, measure, event), onMeasure, onEvent];
  }

  function build(form, { scenario, inputs, actions }) {
    rows = Object.fromEntries(Object.entries(inputs).map(([kind, each]) => [kind, each.map(([input]) => sliderRow(input))]));
    cards = actions.map((action) => ("days" in action ? eventCard : measureCard)(action, form));
    startDate = dateInput({ "data-key": "start", placeholder: message("page.scenarios.no_start", "none"),
      onChange: (date) => setValue(["start"], date) });
    const fitted = form.fitted_until !== null;
    const elements = (parts) => parts.map((part) => part.element);
    const sliders = (name, usually, ...more) => rows[name].length > 0 && group(name, usually, elements(rows[name]), more);
    const measureGroup = group("measures", true, elements(cards), adders(form, scenario));
    const measuresFirst = Boolean(scenario) || fitted;
    fill(element,
      scopeBar(form),
      measuresFirst && measureGroup,
      fitted && lock.element,
      sliders("plain", true),
      !measuresFirst && measureGroup,
      sliders("raw", !rows.plain.length, form.model && h("p", { class: "help" }, form.model)),
      sliders("initial", !fitted),
      !scenario && [sliders("settings", true, field(message("page.scenarios.start", "Date of day 0"), startDate)),
        group("reported", !fitted, reported.element)]);
  }

  function update(form) {
    latest = form;
    const content = contentOf(form);
    keepingFocus(element, () => {
      if (content.shape !== shape) build(form, content);
      shape = content.shape;
      for (const [kind, inputs] of Object.entries(content.inputs)) inputs.forEach((input, index) => rows[kind][index].update(...input));
      content.actions.forEach((action, index) => cards[index].update(action, form));
      showValue(startDate, form.start ? formatDate(form.start) : "");
      startDate.disabled = isLocked({ locked: form.fitted_until !== null });
      if (form.fitted_until !== null) lock.update(form, content.scenario);
      reported.update(form);
    });
  }

  return { element, update, offer: reported.offer };
}
