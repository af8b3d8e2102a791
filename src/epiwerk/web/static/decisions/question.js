// What is asked of the scenario at hand, and the jobs that answer it. `offers` is the answer of /api/decision.

import { recall, remember } from "../lib/storage.js";
import { request } from "../scenarios/session.js";

const VALUES = { cut: 17, share: 21, number: 21 }; // along a side of the heat map; days are whole

/** `best` is the question of a search, and `map` that of a sweep. `about` tells which scenario file they belong to. */
export const asked = recall("decision") ?? { about: null, part: "best", best: null, map: null };
export const keep = () => remember("decision", asked);

export const offerFor = (offers, { scenario }) => offers.scenarios.find(({ name }) => name === scenario);
export const named = (list, name) => list.find((each) => each.name === name);
export const rangeOf = ({ low, high, step }) => ({ low, high, step });

/** The scenario that has most to decide on: by preference the first with a measure or an event of its own. */
function likeliest({ scenarios }) {
  const actions = ({ choices }) => choices.filter(({ of }) => of).length;
  return scenarios.find((each) => actions(each) > actions(scenarios[0])) ?? scenarios[0];
}

export const firstSearch = (offers, scenario) => structuredClone(offers.question?.scenario === scenario.name ? offers.question : scenario.question);

export function firstMap({ name, choices, figures }) {
  const numbers = choices.filter(({ kind }) => kind !== "order");
  const [across] = numbers;
  const up = numbers.find(({ of, kind }) => of === across.of && ["cut", "share"].includes(kind) && kind !== across.kind) ?? numbers[1];
  const axis = (choice) => (choice ? { name: choice.name, ...rangeOf(choice) } : null);
  return { scenario: name, axes: [axis(across), axis(up)], figure: figures.find(({ swept }) => swept)?.name };
}

/** Keep each question as long as it fits the scenario, and else begin anew. */
export function fitTo(offers, name) {
  const about = JSON.stringify([name, offers.start, offers.fitted_until, offers.question]);
  const usual = (offers.question && offerFor(offers, offers.question)) ?? likeliest(offers);
  const fits = (question, names) => {
    const offer = about === asked.about && question && offerFor(offers, question);
    const own = (each) => named(offer.choices, each) || offers.question?.choose[each];
    return offer && names(question).length > 0 && names(question).every(own);
  };
  if (!fits(asked.best, ({ choose }) => Object.keys(choose))) asked.best = firstSearch(offers, usual);
  if (!fits(asked.map, ({ axes }) => axes.filter(Boolean).map((axis) => axis.name))) asked.map = firstMap(usual);
  asked.about = about;
  keep();
}

/** The front sets a harm against a burden: the aim is one of the two, and a limit may name the other. */
function frontOf({ minimize, constraints }, { figures }, offers) {
  if (offers.question?.minimize === minimize && offers.own_front) return undefined;
  const kindOf = (name) => named(figures, name)?.kind;
  const first = (kind, ...usual) => [minimize, ...constraints.map(({ figure }) => figure), ...usual]
    .find((name) => kindOf(name) === kind && (name === minimize || !name.endsWith(".days"))); // which other scenarios lack
  const burden = first("burden", "measure_cost", "days_under_measures");
  const harm = kindOf(minimize) === "both" ? "health_cost" : kindOf(minimize) === "detail" ? minimize : first("harm", figures[0].name);
  return burden && harm && kindOf(minimize) ? [burden, harm] : undefined;
}

export function searchRequest(offers) {
  const { scenario, choose, minimize, constraints, risk } = asked.best;
  const offer = offerFor(offers, asked.best);
  const choice = ([name, range]) => [name, range.groups ?? (name.startsWith("priority.") ? "all" : range)];
  const options = {
    scenario, minimize, risk, front: frontOf(asked.best, offer, offers),
    choose: Object.fromEntries(Object.entries(choose).map(choice)),
    constraints: constraints.map(({ text, figure, limit }) => text ?? `${figure} <= ${limit}`),
  };
  return { command: "optimize", ...request(), options };
}

export function mapRequest(offers) {
  const { scenario, axes, figure } = asked.map;
  const { choices } = offerFor(offers, asked.map);
  const values = ({ name, low, high }) => [name, [low, high, VALUES[named(choices, name).kind]].filter((part) => part !== undefined).join(":")];
  return { command: "sweep", ...request(), options: { scenario, figure, vary: Object.fromEntries(axes.filter(Boolean).map(values)) } };
}
