// The Calculators view: closed forms that answer as one types.

import { field, notANumber, select } from "../components/fields.js";
import { jobRunner } from "../components/job.js";
import { problemView } from "../components/problem.js";
import { start } from "../lib/api.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { errorWithLabels } from "../lib/flags.js";
import { formatInput, formatNumber, parseNumber } from "../lib/format.js";
import { message } from "../lib/language.js";
import { recall, remember } from "../lib/storage.js";
import { answerView } from "../calculators/answer.js";
import { inputLabels, questionLabels, subjectLabels } from "../calculators/labels.js";
import { SUBJECTS } from "../calculators/questions.js";
import { folded } from "../source/form.js";

const PAUSE_MS = 150;
const PEOPLE = 1e12; // an option that may be this large counts people, so 12,500 is no decimal

const TERMS = {
  efficacy: "vaccine_effectiveness", vaccinated_controls: "test_negative", vaccinated_incidence: "incidence", prior_a: "bayesian", prior_b: "bayesian",
  sensitivity: "sensitivity", specificity: "specificity", prevalence: "prevalence", positive_share: "positivity", r0: "r0", r_effective: "rt",
  infectious_days: "infectious_period", latent_days: "latent_period", doubling_time: "doubling_time", dispersion: "dispersion",
  generation_days: "generation_time", ifr: "infection_fatality",
};

const state = { subject: "vaccine", questions: {}, values: {}, ...recall("calculators") };

/** A field whose `read()` gives its number, null if it is empty, or NaN after saying what is wrong. Shares are in percent. */
function numberField(option, value, required, oninput) {
  const scale = option.share ? 100 : 1;
  const input = h("input", { type: "text", inputmode: "decimal", autocomplete: "off", class: "number", name: option.name, value: formatInput(value == null ? null : value * scale, 12), oninput });
  const [label, help] = inputLabels()[option.name];
  const element = field(option.share ? `${label} (%)` : label, input, help, { term: TERMS[option.name] });
  const hint = element.querySelector(".help");

  function fault(number) {
    if (number === null) return required && message("page.calculators.needed", "This number is needed.");
    if (Number.isNaN(number)) return notANumber();
    if (number > option.high) return message("page.calculators.at_most", "Enter at most {limit}.", { limit: formatNumber(option.high * scale) });
    return number < option.low && (option.low > 0 && option.low < 1 ? message("page.calculators.above_zero", "Enter a number above 0.")
      : message("page.calculators.at_least", "Enter at least {limit}.", { limit: formatNumber(option.low * scale) }));
  }

  function read() {
    const text = input.value.trim();
    const number = text ? parseNumber(option.share ? text.replace(/%?$/, "%") : text, { small: option.high < PEOPLE }) : null;
    const problem = fault(number);
    input.ariaInvalid = problem ? "true" : null;
    hint.textContent = problem || help;
    return problem ? NaN : number;
  }

  return { element, read, name: option.name };
}

export async function mount(element) {
  const { calculators } = await start();
  const [runner, body] = [jobRunner(), h("div")];
  let timer;

  function change(changes) {
    remember("calculators", Object.assign(state, changes));
    keepingFocus(body, draw);
  }

  function draw() {
    clearTimeout(timer);
    const questions = SUBJECTS[state.subject];
    const name = state.questions[state.subject] ?? Object.keys(questions)[0];
    const question = questions[name];
    const { options } = calculators.find((each) => each.name === question.topic);
    const values = { ...question.inputs, ...state.values[name] };
    const oninput = () => (clearTimeout(timer), (timer = setTimeout(compute, PAUSE_MS)));
    const fieldsOf = (names, required) => names.map((key) => numberField(options.find((option) => option.name === key), values[key], required, oninput));
    const [main, more] = [fieldsOf(Object.keys(question.inputs), true), fieldsOf(question.more ?? [], false)];
    const [answer, trouble] = [answerView(questionLabels()[name], question), h("div")];

    function fail(error) {
      fill(trouble, problemView(errorWithLabels(error, (option) => inputLabels()[option]?.[0])));
      answer.element.classList.add("stale");
    }

    async function compute() {
      runner.cancel();
      const numbers = Object.fromEntries([...main, ...more].map(({ name: key, read }) => [key, read()]));
      state.values[name] = Object.fromEntries(Object.entries(numbers).map(([key, value]) => [key, Number.isNaN(value) ? null : value]));
      remember("calculators", state);
      if (Object.values(numbers).some(Number.isNaN)) return answer.element.classList.add("stale");
      const result = await runner.run({ command: "calc", options: { topic: question.topic, ...numbers } }).catch(fail);
      if (!result) return;
      fill(trouble);
      answer.element.classList.remove("stale");
      answer.show(result);
    }

    const subject = (key) => h("button", { "data-key": key, "aria-pressed": String(key === state.subject), onclick: () => change({ subject: key }) }, subjectLabels()[key]);
    const choices = Object.keys(questions).map((key) => [key, questionLabels()[key]]);
    const ask = (key) => change({ questions: { ...state.questions, [state.subject]: key } });
    const reset = () => (delete state.values[name], change());
    fill(body,
      h("div", { class: "segments pages", role: "group", "aria-label": message("page.calculators.title", "Calculators") },
        Object.keys(SUBJECTS).map(subject)),
      h("div", { class: "workbench" },
        h("div", { class: "panel stack" },
          choices.length > 1 && field(message("page.calculators.question", "Question"),
            select({ options: choices, value: name, onChange: ask, "data-key": "question" }),
            message("page.calculators.question.help", "Choose by the numbers that you have.")),
          main.map((each) => each.element),
          more.length > 0 && folded(`calculators.${name}`, message("page.calculators.more", "Optional inputs"), more.map((each) => each.element)),
          h("div", { class: "no-print" }, h("button", { "data-key": "reset", onclick: reset }, message("page.calculators.reset", "Back to the example")))),
        h("div", { class: "answer-side" }, runner.element, trouble, answer.element)));
    if (question.more?.some((key) => values[key] != null)) body.querySelector(".panel details").open = true;
    compute();
  }

  fill(element, h("h1", {}, message("page.calculators.title", "Calculators")),
    h("p", { class: "lead" }, message("page.calculators.lead", "Quick answers by formula. Replace the example with your own numbers.")), body);
  draw();
  return () => (clearTimeout(timer), runner.cancel());
}
