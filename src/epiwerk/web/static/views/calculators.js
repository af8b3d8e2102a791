// The Calculators view: closed forms that answer as one types.

import { field, select } from "../components/fields.js";
import { jobRunner } from "../components/job.js";
import { problemView } from "../components/problem.js";
import { start } from "../lib/api.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { formatInput, formatNumber, parseNumber } from "../lib/format.js";
import { quoted } from "../lib/language.js";
import { recall, remember } from "../lib/storage.js";
import { t } from "../words/calculators.js";
import { answerView } from "../calculators/answer.js";
import { SUBJECTS } from "../calculators/questions.js";
import { folded } from "../source/form.js";

const PAUSE_MS = 150;
const PEOPLE = 1e12; // an option that may be this large counts people, so 12,500 is no decimal

const state = { subject: "vaccine", questions: {}, values: {}, ...recall("calculators") };

/** A field whose `read()` gives its number, null if it is empty, or NaN after saying what is wrong. Shares are in percent. */
function numberField(option, value, required, oninput) {
  const scale = option.share ? 100 : 1;
  const input = h("input", { type: "text", inputmode: "decimal", autocomplete: "off", class: "number", name: option.name, value: formatInput(value == null ? null : value * scale, 12), oninput });
  const element = field(t(option.name) + (option.share ? " (%)" : ""), input, t(`${option.name}Help`));
  const hint = element.querySelector(".help");

  function fault(number) {
    if (number === null) return required && t("needed");
    if (Number.isNaN(number)) return t("notANumber");
    if (number > option.high) return t("atMost", { limit: formatNumber(option.high * scale) });
    return number < option.low && (option.low > 0 && option.low < 1 ? t("aboveZero") : t("atLeast", { limit: formatNumber(option.low * scale) }));
  }

  function read() {
    const text = input.value.trim();
    const number = text ? parseNumber(option.share ? text.replace(/%?$/, "%") : text, { small: option.high < PEOPLE }) : null;
    const message = fault(number);
    input.ariaInvalid = message ? "true" : null;
    hint.textContent = message || t(`${option.name}Help`);
    return message ? NaN : number;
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
    const [answer, trouble] = [answerView(t(`question.${name}`), question), h("div")];

    function fail(error) {
      const label = (text) => text?.replace(/--([a-z0-9-]+)/g, (_, flag) => quoted(t(flag.replaceAll("-", "_"))));
      fill(trouble, problemView({ key: label(error.key), message: label(error.message), remedy: label(error.remedy) }));
      answer.element.classList.add("stale");
    }

    async function compute() {
      runner.cancel();
      const numbers = Object.fromEntries([...main, ...more].map(({ name: key, read }) => [key, read()]));
      if (Object.values(numbers).some(Number.isNaN)) return answer.element.classList.add("stale");
      state.values[name] = numbers;
      remember("calculators", state);
      const result = await runner.run({ command: "calc", options: { topic: question.topic, ...numbers } }).catch(fail);
      if (!result) return;
      fill(trouble);
      answer.element.classList.remove("stale");
      answer.show(result);
    }

    const subject = (key) => h("button", { "data-key": key, "aria-pressed": String(key === state.subject), onclick: () => change({ subject: key }) }, t(`subject.${key}`));
    const choices = Object.keys(questions).map((key) => [key, t(`question.${key}`)]);
    const ask = (key) => change({ questions: { ...state.questions, [state.subject]: key } });
    const reset = () => (delete state.values[name], change());
    fill(body,
      h("div", { class: "segments pages", role: "group", "aria-label": t("title") }, Object.keys(SUBJECTS).map(subject)),
      h("div", { class: "workbench" },
        h("div", { class: "panel stack" },
          choices.length > 1 && field(t("question"), select({ options: choices, value: name, onChange: ask, "data-key": "question" })),
          main.map((each) => each.element),
          more.length > 0 && folded(`calculators.${name}`, t("more"), more.map((each) => each.element)),
          h("div", {}, h("button", { "data-key": "reset", onclick: reset }, t("reset")))),
        h("div", { class: "answer-side" }, runner.element, trouble, answer.element)));
    if (question.more?.some((key) => values[key] != null)) body.querySelector(".panel details").open = true;
    compute();
  }

  fill(element, h("h1", {}, t("title")), h("p", { class: "lead" }, t("lead")), body);
  draw();
  return () => (clearTimeout(timer), runner.cancel());
}
