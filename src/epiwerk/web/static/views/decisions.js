// The Decisions view: the best policy for the scenario at hand, and heat maps of what its inputs do.

import { acceptDrops, fileButton } from "../components/fields.js";
import { jobRunner } from "../components/job.js";
import { problemView } from "../components/problem.js";
import { bestView, mapView } from "../decisions/answers.js";
import { mapForm, searchForm } from "../decisions/forms.js";
import { asked, fitTo, keep, mapRequest, offerFor, searchRequest } from "../decisions/question.js";
import { isLeftRunning, post, start, translated } from "../lib/api.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { sendTo } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { isScenarioFile, readFiles } from "../scenarios/files.js";
import { addMeasure } from "../scenarios/measure.js";
import { answer, begin, idle, listen, open, request, state } from "../scenarios/session.js";
import { picker } from "../scenarios/toolbar.js";

const found = { best: null, map: null }; // each {request, result}; they outlive a switch of language

const parts = () => ({
  best: { tab: message("page.decisions.best_tab", "Best policy"), go: message("page.decisions.search", "Find the best policy"),
    waiting: message("page.decisions.best.waiting", "Say what may vary, what the aim is and which limits hold. epiwerk then tries many policies, and shows the best and what a stricter or a lighter one would bring."),
    form: searchForm, request: searchRequest, view: bestView, ready: () => Object.keys(asked.best.choose).length > 0 },
  map: { tab: message("page.decisions.map_tab", "Heat map"), go: message("page.decisions.draw", "Draw the map"),
    waiting: message("page.decisions.map.waiting", "Choose two inputs. The map shows what comes of each pair of their values, such as an early and mild measure against a late and strict one."),
    form: mapForm, request: mapRequest, view: mapView, ready: () => Boolean(asked.map.axes[0]) },
});

export async function mount(element) {
  const offered = await start();
  for (const [name, kept] of Object.entries(found)) {
    const result = kept && (await translated(kept.result));
    found[name] = result && { ...kept, result };
  }
  const [lead, notice, problem, shown] = [h("p", { class: "lead" }), h("div", { class: "trouble" }), h("div"), h("div")];
  const [job, mounted] = [jobRunner(), new AbortController()];
  const form = h("form", { class: "stack", onsubmit: (event) => (event.preventDefault(), run()) });
  const tabs = Object.entries(parts()).map(([part, { tab }]) => h("button", { value: part, "data-key": `part:${part}`, onclick: () => choosePart(part) }, tab));
  const side = h("div", { class: "answer-side" }, job.element, problem, shown);
  const bench = h("div", { class: "workbench", hidden: true },
    h("section", { class: "panel no-print", "aria-label": message("page.decisions.question", "Question") },
      h("div", { class: "segments", role: "group", "aria-label": message("page.decisions.question", "Question") }, tabs), form), side);
  let [offers, readText, drawn] = [null, null, undefined];

  const part = () => parts()[asked.part];
  const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

  function choosePart(name) {
    job.cancel();
    asked.part = name;
    changed(true);
  }

  /** A result stays in sight while the question changes, but not once the scenario has, unless it took that policy over. */
  function showResult() {
    const kept = found[asked.part];
    const holds = kept && [kept.request.text, kept.result.scenario].includes(state.text) ? kept : asked.part;
    if (holds !== drawn) fill(shown, holds === kept ? part().view(kept.result, kept.request, offers) : h("p", { class: "notice" }, part().waiting));
    drawn = holds;
    const outdated = holds === kept && !same(kept.request.options, part().request(offers).options);
    shown.firstChild.classList.toggle("stale", outdated);
    shown.inert = outdated;
  }

  function nothingToDecide() {
    const { choices, name } = offerFor(offers, asked[asked.part]);
    if (asked.part !== "best" || choices.some(({ of, kind }) => of || kind === "order") || !answer.form?.names.parameters.length) return null;
    const add = () => addMeasure(answer.form, answer.form.scenarios.find((each) => each.name === name).path ?? []);
    return h("div", { class: "notice" }, h("p", {}, message("page.decisions.no_measure", "This scenario has no measure to decide on yet.")),
      h("p", {}, h("button", { "data-key": "add-measure", onclick: add }, message("page.scenarios.add_measure", "Add a measure"))));
  }

  function changed(anew = false) {
    keep();
    fill(problem);
    for (const tab of tabs) tab.ariaPressed = String(tab.value === asked.part);
    if (anew) {
      keepingFocus(form, () => fill(form, nothingToDecide(), part().form(offers, changed),
        h("button", { class: "primary", type: "submit", "data-key": "run", disabled: !part().ready() }, part().go)));
    }
    showResult();
  }

  /** The answer may stand above the visible part of a long form, or on a phone below it. */
  function bringIntoView() {
    if (side.getBoundingClientRect().top < 0 || side.offsetTop > form.offsetTop + form.offsetHeight) side.scrollIntoView();
  }

  async function run() {
    const [name, wanted] = [asked.part, part().request(offers)];
    fill(problem);
    bringIntoView();
    try {
      const result = await job.run(wanted);
      if (!result) return;
      found[name] = { request: wanted, result };
      showResult();
      bringIntoView();
    } catch ({ message: text, remedy }) {
      fill(problem, problemView({ message: text, remedy }));
    }
  }

  /** Read what the scenario offers, once it has settled and this view is on show. */
  async function follow() {
    if (element.hidden || !idle() || state.text === readText) return;
    const text = (readText = state.text);
    job.cancel();
    element.dataset.busy = true;
    const reply = await post("/api/decision", request()).catch((error) => ({ error }));
    if (text !== readText) return;
    element.dataset.busy = false;
    const toScenario = () => h("a", { href: "#scenarios" }, message("page.decisions.change", "See or change the scenario"));
    fill(notice, reply.error && problemView(reply.error, toScenario()));
    bench.hidden = !reply.scenarios;
    if (!reply.scenarios) return fill(lead);
    offers = reply;
    fill(lead, message("page.decisions.on", "For “{title}”.", { title: offers.title || state.name }), " ", h("span", { class: "no-print" }, toScenario()));
    fitTo(offers, state.name);
    changed(true);
    if (part().ready() && isLeftRunning(part().request(offers))) run();
  }

  async function takeFiles(files) {
    if (!files.some(({ name }) => isScenarioFile(name))) return sendTo("situation", { files });
    try {
      const read = await readFiles(files);
      if ("text" in read) open(read);
    } catch (error) {
      fill(notice, problemView(error));
    }
  }

  fill(element,
    h("header", { class: "spread" }, h("div", {}, h("h1", {}, message("page.start.decisions_title", "What should we do?")), lead),
      h("div", { class: "toolbar no-print" }, h("div", { class: "row" }, picker(offered),
        fileButton({ label: message("page.scenarios.open", "Open files"), multiple: true, onFiles: takeFiles })))),
    notice, bench);
  acceptDrops(element, takeFiles);
  listen(follow, mounted);
  addEventListener("hashchange", follow, mounted);
  begin(offered);
  return () => {
    mounted.abort();
    job.leave();
  };
}
