// The library's fit of the chosen series, and carrying it to the Scenarios view.

import { complain, field, numberInput, select, unchosen } from "../components/fields.js";
import { resultView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { openScenario } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { optionLabel } from "../source/labels.js";
import { madeUpNote } from "../source/sample.js";
import { given } from "../source/source.js";
import { diseaseOptions, OTHER, peopleInput, typedPeople } from "./form.js";

const MAIN_CHARTS = /^(fit|r_effective)/; // the report has the other paths and the diagnostics
const RANGES = { reported: [0.001, 100], immune: [0, 99], latent_days: [0.1, 100], infectious_days: [0.1, 100], weeks: [1, 52] };
const IN_PERCENT = ["reported", "immune"];
const TERMS = { reported: "reported_share", immune: "herd_immunity", latent_days: "latent_period", infectious_days: "infectious_period" };

/** Each as its label and its help. */
const assumptions = () => ({
  reported: [
    message("page.situation.fit.detection", "Infections reported (%)"),
    message("page.situation.fit.reported.help", "If empty, a wide range."),
  ],
  immune: [
    message("page.situation.fit.immune", "Immune at the start (%)"),
    message("page.situation.fit.reported.help", "If empty, a wide range."),
  ],
  latent_days: [
    message("page.situation.fit.latent", "Latent days"),
    message("page.situation.fit.period.help", "If empty, from the disease."),
  ],
  infectious_days: [
    message("page.situation.fit.infectious", "Infectious days"),
    message("page.situation.fit.period.help", "If empty, from the disease."),
  ],
  weeks: [
    message("page.situation.weeks_ahead", "Weeks ahead"),
    message("page.situation.fit.ahead.help", "If empty, four."),
  ],
});

const methods = () => [
  ["", message("page.situation.fit.method.auto", "If the counts are small")],
  ["binomial", message("page.situation.fit.method.binomial", "Yes")],
  ["ode", message("page.situation.fit.method.ode", "No")],
];

/** `missing` says whether the population and the disease have to be asked for. */
function fitForm({ source, space }, missing) {
  const own = source.choices.wave;
  const keep = (name) => (value) => ((own[name] = value), source.save());

  function number(name) {
    const [low, high] = RANGES[name];
    const input = numberInput({ value: own[name], optional: true, small: true, "data-key": name, onChange(value) {
      if (value === null || (value >= low && value <= high)) return keep(name)(value);
      complain(input, message("page.situation.between", "Enter a number from {low} to {high}.", { low, high }));
    } });
    const [label, help] = assumptions()[name];
    return field(label, input, help, { term: TERMS[name] });
  }

  const people = missing.population && Object.assign(peopleInput(source, () => source.save()), { required: true });
  const options = [unchosen(), ...diseaseOptions(), [OTHER, message("page.disease.other", "Another, or unknown")]];
  const disease = missing.disease && select({ options, value: own.disease, required: true, "data-key": "fit-disease", onChange: keep("disease") });
  const onsubmit = (event) => {
    event.preventDefault();
    source.fitWanted = true;
    space.refresh({ anew: Boolean(people) });
  };
  const folded = h("details", { open: own.open, ontoggle: ({ target }) => keep("open")(target.open) },
    h("summary", {}, optionLabel("set")),
    h("div", { class: "fields" }, Object.keys(RANGES).map(number),
      field(message("page.situation.fit.method", "Allow for chance"), select({ options: methods(), value: own.method, onChange: keep("method") }),
        null, { term: "stochastic" })));
  folded.addEventListener("invalid", () => (folded.open = true), true); // a hidden field cannot say what is wrong
  return h("form", { class: "assumptions no-print", onsubmit },
    h("h2", {}, message("page.situation.fit_title", "Fit a model")),
    h("p", { class: "lead" }, message("page.situation.fit_wave",
      "A model whose transmission changes from week to week is fitted to the current wave, and projects the next weeks. The answer names what it assumed.")),
    (people || disease) && h("div", { class: "fields" },
      people && field(optionLabel("population"), people, message("page.situation.fit.people.help", "The file does not give it.")),
      disease && field(optionLabel("disease"), disease, message("page.situation.fit.disease.help", "The file does not name it."))),
    folded,
    h("button", { class: "primary", type: "submit", "data-key": "fit" }, message("page.situation.fit", "Fit the model")));
}

/** The options beside those of the data. A serial interval that was typed gives half of itself to each period. */
function modelOptions({ disease, serial, wave }) {
  const half = disease === OTHER ? serial[0] / 2 : null;
  const shares = IN_PERCENT.map((name) => [name, wave[name] == null ? null : Number((wave[name] / 100).toPrecision(12))]);
  const set = given({ ...Object.fromEntries(shares), latent_days: wave.latent_days ?? half, infectious_days: wave.infectious_days ?? half });
  return { weeks: wave.weeks && Math.round(wave.weeks), method: wave.method, set: Object.keys(set).length ? set : null };
}

export async function fitPage(context) {
  const { source, turn } = context;
  const { choices } = source;
  const wanted = source.fitWanted; // a fit takes a while, so it starts only at the button
  source.fitWanted = false;
  choices.wave ??= {};
  const place = given({ region: choices.region });
  const known = await turn.wait(source.wave(place));
  if (!known.one_place) return h("p", { class: "notice" }, message("page.situation.choose_region", "A model is fitted to one series. Choose a region."));
  const missing = { population: !known.population, disease: !known.disease && !choices.disease };
  const form = fitForm(context, missing);
  const disease = missing.disease ? choices.wave.disease : choices.disease;
  const people = source.files.population && known.population ? null : typedPeople(choices);
  if ((missing.population && !people) || (missing.disease && !disease)) return form;

  const request = source.request("fit", { ...place, ...given({ population: people }), disease: disease === OTHER ? null : disease, ...modelOptions(choices) });
  if (!wanted && !turn.has(request)) return form;
  const result = await turn.keeping(form, turn.run(request));
  const carry = h("button", { class: "primary", onclick: () => openScenario({ text: result.scenario, name: "fitted", chart: "infected" }) },
    message("page.situation.carry", "Compare scenarios with it"));
  const view = resultView(result, { actions: carry, tables: ["projection"], downloads: { comment: madeUpNote(source) },
    charts: Object.keys(result.charts).filter((name) => MAIN_CHARTS.test(name)) });
  view.querySelector("[data-table]").before(...view.querySelectorAll(".warnings"), view.querySelector("figure"));
  return [view, form];
}
