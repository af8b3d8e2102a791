// What the reader asks or refuses, in the words of the page and with buttons that settle it.

import { select } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { h } from "../lib/dom.js";
import { phrase, quoted } from "../lib/language.js";
import { t } from "../words/source.js";

const MOST_BUTTONS = 24;

const wordFor = (key) => (t(key) === key ? null : t(key));

/** The library names its options as flags. Here they are fields. */
function inPageWords(text) {
  return text?.replace(/(?<![\w-])--([a-z][a-z-]*)/g, (flag, name) => {
    const label = wordFor(`option.${name.replaceAll("-", "_")}`);
    return label ? quoted(label) : flag;
  });
}

/** A result whose findings and captions speak of fields. */
export function forThePage(result) {
  const charts = Object.entries(result.charts).map(([name, chart]) => [name, { ...chart, caption: inPageWords(chart.caption?.trim()) }]);
  return { ...result, charts: Object.fromEntries(charts), findings: result.findings.map(({ level, text }) => ({ level, text: inPageWords(text) })) };
}

export function choiceLabel(option, choice) {
  if (option === "where") return choice.replace(/=\*$/, `=${t("sumOfAll")}`).replace("=", ": ");
  return wordFor(`${option}.${choice}`) ?? choice;
}

function question(error, settle) {
  const pairs = error.choices.map((choice) => [choice, choiceLabel(error.option, choice)]);
  const list = pairs.length > MOST_BUTTONS && select({ options: pairs, "aria-label": t(`option.${error.option}`) });
  return h("section", { class: "question", role: "alert" },
    h("h2", {}, wordFor(`ask.${error.option}`) ?? t("ask")),
    h("p", {}, [error.key, phrase(inPageWords(error.message))].filter(Boolean).join(": ")),
    h("div", { class: "row" }, list
      ? [list, h("button", { class: "primary", onclick: () => settle(list.value) }, t("use"))]
      : pairs.map(([choice, label]) => h("button", { onclick: () => settle(choice) }, label))));
}

/** `changed` is called once a button has changed the source. */
export function questionView(error, source, changed) {
  const button = (label, change) => changed && h("button", { onclick: () => (change(), changed()) }, label);
  if (error.status === 404) return problemView({ message: t("expired"), remedy: t("expiredRemedy") });
  const role = ["population", "map"].find((each) => source.files[each] && error.file?.startsWith(source.files[each].name));
  if (error.choices?.length && changed && !role) return question(error, (choice) => (source.settle(error, choice), changed()));
  const [key, message, remedy] = [error.key, error.message, error.remedy].map((text) => phrase(inPageWords(text)));
  return problemView({ ...error, key, message, remedy },
    role && button(t("without", source.files[role]), () => delete source.files[role]),
    error.status === 0 && button(t("again"), () => {}),
    !role && Object.keys(source.options).length > 0 && button(t("startOver"), () => source.reset(source.files)));
}
