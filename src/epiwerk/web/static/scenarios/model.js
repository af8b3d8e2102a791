// My own model: its compartments and flows in a form. A change is tried first, so that a refused one leaves the scenario sound.

import { explanation, field, numberInput, removeLabel, select } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { formatExpression, parseExpression, parseNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { outside } from "./event.js";
import { attempt, open } from "./session.js";
import { parseShare } from "./slider.js";

const roles = () => ({
  susceptible: message("page.model.susceptible", "can be infected"),
  other: message("page.model.other", "not infected"),
  infected: message("page.model.infected", "infected, but infects nobody"),
  infectious: message("page.model.infectious", "infectious"),
  dead: message("page.model.dead", "dead"),
});

/** Each as its name in the list, the label of its amount, a line of help and the amount to begin with. */
const kinds = () => ({
  days: [message("page.model.days", "After some days"), message("page.model.days.amount", "Mean number of days"),
    message("page.model.days.help", "Those whom another flow takes first do not go this way."), 5],
  share: [message("page.model.share", "A share goes this way instead"), message("page.model.share.amount", "Share (%)"),
    message("page.model.share.help", "Of those who leave the compartment anyway, or who are infected there."), 20],
  people: [message("page.model.people", "So many people a day"), message("page.model.people.amount", "People a day"),
    message("page.model.people.help", "As in a vaccination campaign, for as long as anybody is left."), 1000],
  infection: [message("page.model.infection", "By infection"), message("page.model.infection.amount", "Risk, against that of the susceptible (%)"),
    message("page.model.infection.help", "A vaccine that protects by 80% leaves 20%."), 20],
  formula: [message("page.model.formula", "By a formula"), message("page.model.rate", "People a day, as a formula"),
    message("page.model.formula.help", "It may use the symbols of compartments and parameters, as in 0.1 * I."), null],
});

const nameInput = (key, attributes) => h("input", { type: "text", maxlength: 100, autocomplete: "off", "data-key": key, ...attributes });

/** A folded form whose `change()` gives what to ask of the model. */
function adder(key, title, change, ...fields) {
  const problem = h("div");
  const form = h("form", { class: "measure stack", onsubmit: (event) => (event.preventDefault(), apply(change(), problem)) },
    fields, problem, h("button", { class: "primary", type: "submit", "data-key": `${key}.add` }, message("page.model.add", "Add")));
  return h("details", { class: "adder", ontoggle: ({ target }) => target.open && (form.elements[0].focus(), target.scrollIntoView({ block: "nearest" })) },
    h("summary", { class: "button", "data-key": key }, title), form);
}

async function apply(change, problem) {
  fill(problem);
  await attempt({ model: change }).catch(({ message: text, remedy }) => fill(problem, problemView({ message: text, remedy })));
}

function compartmentAdder() {
  const label = nameInput("compartment.label", { required: true, placeholder: message("page.model.example_compartment", "such as Isolated") });
  const share = numberInput({ value: 100, small: true, "data-key": "compartment.infectiousness" });
  const weight = field(message("page.model.infectiousness", "Infectiousness, against the others (%)"), share);
  const options = Object.entries(roles()).filter(([role]) => role !== "susceptible");
  const role = select({ options, "data-key": "compartment.role", onChange: (chosen) => (weight.hidden = chosen !== "infectious") });
  weight.hidden = true;
  const change = () => ({ add_compartment: { label: label.value, role: role.value, infectiousness: parseShare(share.value) } });
  return adder("compartment", message("page.model.add_compartment", "Add a compartment"), change,
    field(message("page.model.name", "Name"), label), field(message("page.model.role", "The people in it are"), role), weight);
}

function flowAdder({ compartments, flows }) {
  const options = [...compartments.map(({ name, label }) => [name, label]), ["", outside()]];
  const lacks = (end) => compartments.findLast(({ name, role }) => !["susceptible", "dead"].includes(role) && !flows.some((flow) => flow[end] === name))?.name;
  const last = compartments.at(-1).name; // which was just added, and so needs a way in and then one out
  const leaving = !lacks("to") && lacks("from") === last && compartments.at(-1).role !== "other";
  const firstOf = (role) => compartments.find((each) => each.role === role && each.name !== last)?.name ?? compartments[0].name;
  const from = select({ options, "data-key": "flow.from", value: leaving ? last : firstOf(compartments.at(-1).role === "other" ? "susceptible" : "infectious") });
  const to = select({ options, "data-key": "flow.to", value: leaving ? firstOf("other") : lacks("to") ?? last });
  const [label, place] = [nameInput("flow.label"), h("div")];
  const kind = select({ options: Object.entries(kinds()).map(([key, [name]]) => [key, name]), "data-key": "flow.kind", onChange: ask });
  let amount = null;

  function ask(chosen) {
    const [, title, help, value] = kinds()[chosen];
    amount = chosen === "formula" ? nameInput("flow.amount", { required: true, maxlength: null, spellcheck: "false" }) : numberInput({ value, required: true, "data-key": "flow.amount" });
    fill(place, field(title, amount, help));
  }

  const size = () => (kind.value === "formula" ? { formula: parseExpression(amount.value.trim()) }
    : { amount: (["share", "infection"].includes(kind.value) ? parseShare : parseNumber)(amount.value) });
  const change = () => ({ add_flow: { from: from.value || null, to: to.value || null, label: label.value, kind: kind.value, ...size() } });
  ask(kind.value);
  return adder("flow", message("page.model.add_flow", "Add a flow"), change,
    h("div", { class: "pair" }, field(message("page.scenarios.source", "From"), from), field(message("page.scenarios.target", "To"), to)),
    field(message("page.model.kind", "How people move"), kind), place, field(message("page.model.flow_name", "Name, if you like"), label));
}

/** A line of the list, with room for the reason why it cannot be changed. `content` gets a function that tries a change. */
function entry(label, key, removal, content) {
  const problem = h("div");
  const remove = h("button", { class: "quiet", "data-key": `remove:${key}`, "aria-label": removeLabel(label), onclick: () => apply(removal, problem) },
    message("page.scenarios.remove", "Remove"));
  return h("li", {}, h("div", { class: "heading" }, content((change) => apply(change, problem)), remove), problem);
}

function missing(name, role, flows) {
  if (flows.some(({ from }) => from === name)) return "";
  if (!flows.some(({ to }) => to === name)) return message("page.model.unconnected", "Add a flow to connect it.");
  return role.startsWith("infect") ? message("page.model.no_exit", "Without a flow out, people stay infected for good.") : "";
}

const compartmentEntry = ({ name, label, role }, flows) => entry(label, name, { remove_compartment: name }, () =>
  h("div", {}, h("span", { class: "symbol", "data-role": role }, name), label !== name && label,
    h("span", { class: "help" }, roles()[role],
      h("span", { class: "remark" }, missing(name, role, flows)))));

function flowEntry({ name, label, from, to, rate }, labelOf) {
  const route = `${labelOf(from)} → ${labelOf(to)}`;
  return entry(`${label} (${route})`.trim(), name, { remove_flow: name }, (change) => {
    const formula = rate === null ? h("p", { class: "help" }, message("page.model.after_stay", "It follows the end of the stay."))
      : field(message("page.model.rate", "People a day, as a formula"), h("input", { type: "text", spellcheck: "false", value: formatExpression(rate),
        "data-key": `rate:${name}`, onchange: ({ target }) => change({ rates: { [name]: parseExpression(target.value.trim()) } }) }));
    return h("details", {}, h("summary", { "data-key": `flow:${name}` }, route, !label.includes("→") && h("span", { class: "help" }, label)), formula);
  });
}

function section(title, term, entries, add) {
  const [help, note] = explanation(title, { term });
  return h("section", {}, h("div", { class: "label" }, h("h2", {}, title), help), note, h("ul", {}, entries), add);
}

export function modelView({ models }) {
  const element = h("div", { class: "model-form" });
  let shape = null;

  function templates({ model }) {
    const onChange = (name) => name && open({ name, text: models.find((each) => each.name === name).text, chart: "flows" });
    const options = [["", model || message("page.model.own", "This scenario's own")], ...models.map(({ name, title }) => [name, title])];
    return field(message("page.model.template", "Model"), select({ options, "data-key": "template", onChange }),
      message("page.model.template.help", "Choosing another starts a new scenario. Its numbers are under “Form”."));
  }

  function update(form) {
    const { structure } = form;
    if (shape === (shape = JSON.stringify([form.model, structure]))) return;
    const labelOf = (name) => structure.compartments.find((each) => each.name === name)?.label ?? name ?? outside();
    const key = document.activeElement.closest(".adder")?.firstChild.dataset.key;
    keepingFocus(element, () => fill(element, templates(form),
      section(message("page.model.compartments", "Compartments"), "compartment", structure.compartments.map((each) => compartmentEntry(each, structure.flows)), compartmentAdder()),
      section(message("page.model.flows", "Flows"), "flow", structure.flows.map((flow) => flowEntry(flow, labelOf)), flowAdder(structure))));
    if (key) element.querySelector(`[data-key="${key}"]`).focus(); // its form has closed
  }

  return { element, update };
}
