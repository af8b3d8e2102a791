// What the reader asks or refuses, in the words of the page and with buttons that settle it.

import { select } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { h } from "../lib/dom.js";
import { errorWithLabels, withLabels } from "../lib/flags.js";
import { message } from "../lib/language.js";
import { choiceLabel, optionLabel, questionFor } from "./labels.js";

const MOST_BUTTONS = 24;

/** A result whose findings and captions speak of fields. */
export function forThePage(result) {
  const charts = Object.entries(result.charts).map(([name, chart]) => [name, { ...chart, caption: withLabels(chart.caption?.trim(), optionLabel) }]);
  const findings = result.findings.map((finding) => ({ ...finding, text: withLabels(finding.text, optionLabel, choiceLabel) }));
  return { ...result, charts: Object.fromEntries(charts), findings };
}

function question(error, settle) {
  const pairs = error.choices.map((choice) => [choice, choiceLabel(error.option, choice)]);
  const list = pairs.length > MOST_BUTTONS && select({ options: pairs, "aria-label": optionLabel(error.option) });
  return h("section", { class: "question", role: "alert" },
    h("h2", {}, questionFor(error.option)),
    h("p", {}, [error.place, error.message].filter(Boolean).join(": ")),
    h("div", { class: "row" }, list
      ? [list, h("button", { class: "primary", onclick: () => settle(list.value) }, message("page.source.use", "Use this"))]
      : pairs.map(([choice, label]) => h("button", { onclick: () => settle(choice) }, label))));
}

/** Several questions are answered together. Each starts at its likeliest choice, which the later ones assume. */
function questions(errors, settle) {
  const lists = errors.map(({ option, choices }) => select({ options: choices.map((choice) => [choice, choiceLabel(option, choice)]),
    "aria-label": optionLabel(option) }));
  return h("section", { class: "question", role: "alert" },
    errors.map((error, index) => [h("h2", {}, questionFor(error.option)),
      h("p", {}, [error.place, error.message].filter(Boolean).join(": ")), h("div", { class: "row" }, lists[index])]).flat(),
    h("div", { class: "row" }, h("button", { class: "primary", onclick: () => settle(lists.map((list) => list.value)) },
      message("page.source.use_all", "Use these"))));
}

/** `changed` is called once a button has changed the source. */
export function questionView(error, source, changed) {
  const button = (label, change) => changed && h("button", { onclick: () => (change(), changed()) }, label);
  if (error.status === 404) return problemView({ message: message("page.source.expired", "epiwerk no longer holds this file."),
    remedy: message("page.source.expired.remedy", "Drop it here again. Your choices are kept.") });
  const role = Object.keys(source.files).find((each) => each !== "file" && error.file?.startsWith(source.files[each].name));
  // Each sheet has columns of its own, so that question stands alone.
  if (error.further?.length && error.option !== "sheet" && changed && !role) {
    const all = [error, ...error.further];
    return questions(all.map((each) => errorWithLabels(each, optionLabel)), (answers) => {
      all.forEach((each, index) => source.settle(each, answers[index]));
      changed();
    });
  }
  if (error.choices?.length && changed && !role) return question(errorWithLabels(error, optionLabel), (choice) => (source.settle(error, choice), changed()));
  return problemView(errorWithLabels(error, optionLabel, choiceLabel),
    role && button(message("page.source.without", "Go on without {name}", { name: source.files[role].name }), () => delete source.files[role]),
    error.status === 0 && button(message("page.source.again", "Start again"), () => {}),
    !role && Object.keys(source.options).length > 0 && button(message("page.source.start_over", "Reset my choices"),
      () => source.reset(source.files)));
}
