// The pages of the forecast and of the data. Like all pages of the Situation view, each gets
// {source, space, turn, overview, title, open, choose} and gives its elements.

import { field, select } from "../components/fields.js";
import { keyFigures } from "../components/figures.js";
import { resultView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { companionField } from "../source/form.js";
import { madeUpNote } from "../source/sample.js";
import { DEFAULT_WEEKS, forecastOf, gathering } from "./requests.js";

const WEEKS = [1, 2, 3, 4, 6, 8, 12, 26];

function relatedFiles({ source, space }) {
  return h("section", { class: "assumptions no-print" }, h("h2", {}, message("page.situation.related", "Give the forecast more to learn from")),
    h("div", { class: "fields" }, companionField(source, space, "history", { several: true }), companionField(source, space, "signal")));
}

export async function forecastPage(context) {
  const { source, space, turn, title } = context;
  const { choices } = source;
  const related = relatedFiles(context);
  const result = await turn.keeping(related, forecastOf(context));
  const onChange = (value) => ((choices.weeks = Number(value)), space.refresh());
  const horizon = field(message("page.situation.weeks_ahead", "Weeks ahead"),
    select({ options: WEEKS.map(String), value: String(choices.weeks ?? DEFAULT_WEEKS), onChange, "data-key": "horizon" }), null, { term: "forecast" });
  horizon.classList.add("inline");
  const downloads = { gather: gathering(context, forecastOf), comment: madeUpNote(source),
    joining: message("page.situation.with_situation", "With the present situation") };
  const view = resultView(result, { title, tables: ["summary"], actions: horizon, downloads });
  view.querySelector("header").after(keyFigures(result.figures) || "");
  view.querySelector("[data-table]").before(...view.querySelectorAll(".warnings"), view.querySelector("figure") ?? "");
  return [view, related];
}

export function dataPage({ overview: { result, regions }, title }) {
  return resultView(result, { title, tables: ["understood", ...(regions.length > 1 ? ["regions"] : []), "series"] });
}
