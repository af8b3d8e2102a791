// The forms of a search and of a sweep. They change `asked` in place, and call `changed(anew)`: with `anew`, to be built again.

import { explanation, field, removeLabel, select } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { formatExpression, formatNumber } from "../lib/format.js";
import { message, plural } from "../lib/language.js";
import { answer } from "../scenarios/session.js";
import { asked, firstMap, firstSearch, named, offerFor, rangeOf } from "./question.js";
import { rangeFields, valueInput, valueText } from "./values.js";

const MOST_LIMITS = 10;
let inputsUnfolded = false;

function step(title, about, ...children) {
  const [help, note] = explanation(title, about);
  return h("section", { class: "step stack", role: "group", "aria-label": title }, h("div", { class: "label" }, h("h2", {}, title), help), note, children);
}

const scenarioField = ({ scenarios }, { scenario }, onChange) => scenarios.length > 1 && field(message("page.decisions.scenario", "Start from the scenario"),
  select({ options: scenarios.map(({ name }) => name), value: scenario, "data-key": "scenario", onChange: (name) => onChange(named(scenarios, name)) }));

/** The figures of single compartments and flows stand apart, after the others. */
function figureSelect(figures, value, attributes) {
  const pairs = (detail) => figures.filter(({ kind }) => (kind === "detail") === detail).map(({ name, label }) => [name, label]);
  const own = named(figures, value) ? [] : [[value, formatExpression(value)]];
  const element = select({ options: [...own, ...pairs(false)], value, ...attributes });
  const details = pairs(true).map(([name, label]) => h("option", { value: name, selected: name === value }, label));
  if (details.length) element.append(h("optgroup", { label: message("page.decisions.details", "Compartments and flows") }, details));
  return element;
}

function choiceRow(choice, offers, changed) {
  const { choose } = asked.best;
  const range = choose[choice.name];
  const onchange = ({ target }) => {
    if (target.checked) choose[choice.name] = rangeOf(choice);
    else delete choose[choice.name];
    changed(true);
  };
  const now = choice.kind !== "order" && choice.value != null && message("page.decisions.now", "now {value}", { value: valueText(choice.value, choice.kind, offers) });
  return h("div", { class: "choice" },
    h("label", { class: "check" }, h("input", { type: "checkbox", checked: Boolean(range), "data-key": `choose:${choice.name}`, onchange }),
      h("span", {}, choice.part), now && h("span", { class: "help" }, now)),
    range && choice.kind !== "order" && rangeFields(choice, range, offers, changed),
    range?.knots && h("p", { class: "help" }, plural("page.decisions.pieces", "On a schedule of {n} piece.", "On a schedule of {n} pieces.", range.knots.length)));
}

function choicesStep(offers, { choices }, changed) {
  const { choose } = asked.best;
  const own = offers.question?.scenario === asked.best.scenario ? Object.entries(offers.question.choose) : []; // the file may name more than is offered
  const all = [...choices, ...own.filter(([name]) => !named(choices, name))
    .map(([name, range]) => ({ name, label: name, part: name, of: null, kind: range.groups ? "order" : "number", ...range }))];
  const rows = (list) => list.map((choice) => choiceRow(choice, offers, changed));
  const owners = [...new Set(all.map(({ of }) => of).filter(Boolean))];
  const inputs = all.filter(({ of, kind }) => !of && kind !== "order");
  return step(message("page.decisions.vary", "What may vary?"),
    { term: "policy", text: message("page.decisions.vary.help", "Tick what you can decide, and give its range. All else stays as the scenario has it.") },
    owners.map((owner) => h("fieldset", { class: "measure" }, h("legend", {}, owner), rows(all.filter(({ of }) => of === owner)))),
    rows(all.filter(({ kind }) => kind === "order")),
    inputs.length > 0 && h("details", { open: inputsUnfolded || inputs.some(({ name }) => name in choose), ontoggle: ({ target }) => (inputsUnfolded = target.open) },
      h("summary", { "data-key": "inputs" }, message("page.decisions.inputs", "Inputs of the model")), rows(inputs)));
}

function limitRow(limit, index, offers, { name: scenario, figures }, changed) {
  const { constraints } = asked.best;
  const figure = named(figures, limit.figure);
  const remove = h("button", { class: "quiet", "data-key": `limit:${index}:remove`, "aria-label": removeLabel(figure?.label ?? limit.text ?? limit.figure),
    onclick: () => (constraints.splice(index, 1), changed(true)) }, message("page.scenarios.remove", "Remove"));
  if (limit.text) return h("div", { class: "measure heading" }, h("code", {}, formatExpression(limit.text)), remove);
  const now = answer.result?.tables.summary.rows?.find((row) => row.scenario === scenario)?.[limit.figure];
  return h("div", { class: "measure stack" },
    figureSelect(figures, limit.figure, { "aria-label": message("page.decisions.limited", "Figure to limit"), "data-key": `limit:${index}:figure`,
      onChange: (name) => (Object.assign(limit, { figure: name, limit: null }), changed(true)) }),
    h("div", { class: "heading" },
      field(message("page.decisions.most", "At most"), valueInput(limit.limit, figure?.style, offers, (value) => ((limit.limit = value), changed()),
        { "data-key": `limit:${index}`, placeholder: now != null && message("page.decisions.now", "now {value}", { value: formatNumber(now, figure?.style) }) })),
      remove));
}

export function searchForm(offers, changed) {
  const question = asked.best;
  const offer = offerFor(offers, question);
  const { figures } = offer;
  const unused = figures.find(({ name, kind }) => kind !== "detail" && name !== question.minimize && !question.constraints.some(({ figure }) => figure === name));
  const addLimit = () => (question.constraints.push({ figure: (unused ?? figures[0]).name, limit: null }), changed(true));
  return [
    scenarioField(offers, question, (scenario) => ((asked.best = firstSearch(offers, scenario)), changed(true))),
    choicesStep(offers, offer, changed),
    step(message("page.decisions.aim", "What is the aim?"), { term: "objective" },
      field(message("page.decisions.minimize", "As low as possible"),
        figureSelect(figures, question.minimize, { "data-key": "minimize", onChange: (name) => ((question.minimize = name), changed()) }))),
    step(message("page.decisions.limits", "Within which limits?"), { term: "constraint" },
      question.constraints.map((limit, index) => limitRow(limit, index, offers, offer, changed)),
      !question.constraints.length && h("p", { class: "help" }, message("page.decisions.no_limits", "None. Without a limit, the strictest policy usually wins.")),
      question.constraints.length < MOST_LIMITS && h("div", {}, h("button", { "data-key": "add-limit", onclick: addLimit }, message("page.decisions.add_limit", "Add a limit"))),
      offer.uncertain && question.constraints.length > 0 && field(message("page.decisions.risk", "Accepted chance of breaking a limit"),
        valueInput(question.risk, "share", offers, (value) => ((question.risk = value), changed()), { "data-key": "risk" }), null,
        { text: message("page.decisions.risk.help", "The course is uncertain, so a policy is tried on many runs. It may break a limit in this share of them.") })),
  ];
}

export function mapForm(offers, changed) {
  const question = asked.map;
  const { choices, figures } = offerFor(offers, question);

  function side(index, title, about) {
    const axis = question.axes[index];
    const options = choices.filter(({ name, kind }) => kind !== "order" && name !== question.axes[1 - index]?.name).map(({ name, label }) => [name, label]);
    const onChange = (name) => ((question.axes[index] = name ? { name, ...rangeOf(named(choices, name)) } : null), changed(true));
    return step(title, about,
      select({ options: index ? [...options, ["", message("page.decisions.nothing", "Nothing: draw a line")]] : options, value: axis?.name ?? "",
        "aria-label": title, "data-key": `axis:${index}`, onChange }),
      axis && rangeFields(named(choices, axis.name), axis, offers, changed));
  }

  return [
    scenarioField(offers, question, (scenario) => ((asked.map = firstMap(scenario)), changed(true))),
    question.axes[0] && [side(0, message("page.decisions.first_axis", "What varies?"), { term: "sweep" }), side(1, message("page.decisions.second_axis", "And what else?")),
      step(message("page.decisions.colour", "What does the map show?"), {},
        figureSelect(figures.filter(({ swept }) => swept), question.figure,
          { "aria-label": message("page.decisions.colour", "What does the map show?"), "data-key": "figure", onChange: (name) => ((question.figure = name), changed()) }))],
  ];
}
