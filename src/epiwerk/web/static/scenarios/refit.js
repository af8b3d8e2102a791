// What a fit rested on: its lock, and fitting again once it has been changed.

import { jobRunner } from "../components/job.js";
import { problemView } from "../components/problem.js";
import { isLeftRunning } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { dayText } from "./days.js";
import { answer, look, replace, request, settled, state, step, steps } from "./session.js";

const CHANGED = /^study\.(leaves_fit|prior_changed|fitted_data_changed)/; // codes
const TOO_EARLY = "study.leaves_fit.early";

export function lockBar() {
  let inScenario = null; // unlocking leads from there to what all scenarios share
  const [text, toggle] = [h("p"), h("button", { "data-key": "unlock", onclick: () => look({ unlocked: Boolean(inScenario) || !state.unlocked, scope: null }) })];
  const element = h("div", { class: "lock" }, text, toggle);

  function update(form, scenario) {
    inScenario = scenario;
    const day = dayText(form, form.fitted_until);
    text.textContent = scenario
      ? message("page.scenarios.locked_in_scenario", "All scenarios share the past up to {day}, so what the fit rested on is locked. Use a measure to change the days after it.", { day })
      : state.unlocked ? message("page.scenarios.unlocked", "After a change below, the model no longer follows the data until you fit it again.")
        : message("page.scenarios.locked", "The fit to the data up to {day} rested on the inputs below, so they are locked.", { day });
    toggle.textContent = state.unlocked && !scenario ? message("page.scenarios.lock", "Lock") : message("page.scenarios.unlock", "Unlock");
  }

  return { element, update };
}

const fitRequest = ({ fitted_until: until, fitted_scenario: scenario }) => ({ command: "fit", ...request(), options: { until, scenario } });

/** The remedies beneath a warning that the scenario has left its fit. */
export function refitView() {
  const [job, problem] = [jobRunner(), h("div")];
  const again = h("button", { class: "primary", "data-key": "refit", onclick: fit }, message("page.scenarios.fit_again", "Fit again"));
  const undo = h("button", { onclick: () => step("undo") }, message("page.scenarios.undo_change", "Undo the last change"));
  const element = h("div", { class: "refit no-print", hidden: true }, h("div", { class: "row" }, again, undo), job.element, problem);
  let fitting = null; // the text that is being fitted

  async function fit() {
    await settled();
    const text = (fitting = state.text);
    fill(problem);
    try {
      const result = await job.run(fitRequest(answer.form));
      if (result && state.text === text) replace({ text: result.scenario, unlocked: false });
    } catch (error) {
      fill(problem, problemView(error));
    }
  }

  function update({ findings }, form) {
    const codes = findings.map(({ code }) => code).filter((code) => CHANGED.test(code));
    const shared = [...form.measures, ...form.events].some(({ from, day }) => (from ?? day ?? 0) < form.fitted_until);
    element.hidden = !codes.length;
    again.hidden = !shared && codes.every((code) => code === TOO_EARLY); // one scenario's own measure is no part of a fit
    undo.hidden = !steps.undo.length;
    if (fitting !== null && fitting !== state.text) {
      fitting = null;
      job.cancel();
      fill(problem);
    }
    if (codes.length && fitting === null && isLeftRunning(fitRequest(form))) fit();
  }

  return { element, update, leave: job.leave };
}
