// The outcome of the scenario: headline figures and the chart at once, and the details when the sliders rest.

import { jobRunner } from "../components/job.js";
import { tableOf, translated } from "../lib/api.js";
import { fill, h, keepingFocus, refill } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { detailsView, warningsOf } from "./details.js";
import { headlineCards } from "./headlines.js";
import { refitView } from "./refit.js";
import { answer, request, solve } from "./session.js";
import { stageView } from "./stage.js";

const REST_MS = 400;
let lastRun = {}; // outlives a switch of language, which then only has its result translated

/** `onChange` is called when a long run has ended, with a result or an error. */
export function outcomeView(timeline, onChange) {
  const cards = h("div", { class: "cards", role: "group", tabindex: 0, "aria-label": message("page.scenarios.headlines", "Headline figures") });
  const spoken = h("p", { class: "unseen", role: "status" });
  const onFit = h("div", { class: "on-fit", "aria-live": "polite" });
  const again = h("button", { hidden: true, onclick: solve }, message("page.scenarios.run_again", "Run again"));
  const stage = stageView((margins) => Object.entries(margins).forEach(([side, size]) => timeline.style.setProperty(`--${side}`, `${size}px`)));
  const [details, job, refit] = [detailsView(), jobRunner(), refitView()];
  const element = h("div", { class: "outcome" }, h("div", { class: "progress" }, job.element, again), cards, spoken, onFit, refit.element, stage.element, timeline);
  // On a phone the chart is pinned beneath the cards.
  new ResizeObserver(() => element.style.setProperty("--cards", `${cards.offsetHeight}px`)).observe(cards);
  let [restTimer, jobTimer, detailed, runs] = [0, 0, null, 0];

  async function runLong() {
    const own = runs;
    try {
      const wanted = { command: "run", ...request() };
      const key = JSON.stringify(wanted);
      const known = lastRun.key === key && lastRun.left && (await translated(lastRun.result));
      if (own !== runs) return;
      const result = known || (await job.run(wanted));
      if (result) lastRun = { key, result };
      for (const name of ["summary", "measures"]) if (result?.tables[name]) result.tables[name] = await tableOf(result, name);
      if (own !== runs) return;
      again.hidden = Boolean(result);
      if (result) Object.assign(answer, { result, long: false });
    } catch (error) {
      if (own === runs) Object.assign(answer, { error, long: false });
    }
    onChange();
  }

  /** Stop the job for an earlier text, and start one if the present text needs it. */
  function follow(needed) {
    runs++;
    clearTimeout(jobTimer);
    job.cancel();
    again.hidden = true;
    if (needed) jobTimer = setTimeout(runLong, REST_MS);
  }

  function showDetails(result) {
    details.update((detailed = result));
    spoken.textContent = [...cards.children].map((card) => [...card.children].map((part) => part.textContent).join(", ")).join(". ");
  }

  function update() {
    const { result, form, error, long } = answer;
    element.classList.toggle("stale", Boolean(error || long));
    element.classList.toggle("empty", !result);
    again.hidden ||= !long;
    if (!result) return;
    keepingFocus(cards, () => refill(cards, headlineCards(result.tables.summary, form)));
    const warnings = warningsOf(result, { onFit: true });
    if ((warnings.textContent ?? "") !== onFit.textContent) fill(onFit, warnings);
    refit.update(result, form);
    stage.update(result);
    if (result === detailed) return;
    clearTimeout(restTimer);
    restTimer = setTimeout(() => showDetails(result), detailed ? REST_MS : 0);
  }

  function leave() {
    lastRun.left = true;
    job.leave();
    refit.leave();
    follow(false);
  }

  return { element, details: details.element, update, follow, leave };
}
