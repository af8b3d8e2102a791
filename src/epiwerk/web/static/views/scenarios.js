// The Scenarios view: a scenario as a form or as text on one side, and what comes of it on the other.

import { acceptDrops, fileButton } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { start } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { takeScenario } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { editorView } from "../scenarios/editor.js";
import { filesFor, readFiles } from "../scenarios/files.js";
import { formView } from "../scenarios/form.js";
import { takeLink } from "../scenarios/link.js";
import { modelView } from "../scenarios/model.js";
import { outcomeView } from "../scenarios/outcome.js";
import { answer, begin, idle, listen, look, open, replace, resume, settled, solve, state, step, steps, translateAnswer } from "../scenarios/session.js";
import { timelineView } from "../scenarios/timeline.js";
import { toolbarView } from "../scenarios/toolbar.js";

const POSTED_NAME = "scenario.toml"; // what the API's errors call the text
let loose = {}; // data files that came without a scenario, which may follow them

export async function mount(element) {
  const [offered] = await Promise.all([start(), translateAnswer()]);
  const [title, lead] = [h("h1", {}, message("page.scenarios.loading", "Starting …")), h("p", { class: "lead" })];
  const [notice, problem] = [h("div", { class: "trouble" }), h("div", { class: "trouble", id: "scenario-problem" })];
  const [form, model, editor, timeline] = [formView(), modelView(offered), editorView(), timelineView(reveal)];
  const [toolbar, outcome] = [toolbarView(offered, takeFiles), outcomeView(timeline.element, () => render())];
  const modes = [["form", message("page.scenarios.form", "Form")], ["model", message("page.scenarios.model", "Model")],
    ["text", message("page.scenarios.text", "Text")]]
    .map(([mode, label]) => h("button", { value: mode, onclick: () => enter(mode) }, label));
  const panel = h("section", { class: "panel no-print", "aria-label": message("page.scenarios.inputs", "Inputs") },
    h("div", { class: "segments", role: "group", "aria-label": message("page.scenarios.inputs", "Inputs") }, modes),
      problem, form.element, model.element, editor.element);
  let shownError = null;

  /** The diagram comes and goes with the form of the model. */
  function enter(mode) {
    look({ mode, chart: mode === "model" ? "flows" : state.mode === "model" && state.chart === "flows" ? null : state.chart });
  }

  function reveal({ path }, focus) {
    const card = [...panel.querySelectorAll("[data-measure]")].find(({ dataset }) => dataset.measure === path.join("."));
    if (!card) return;
    card.closest("details").open = true;
    card.scrollIntoView({ block: "nearest" });
    if (focus) card.querySelector("input:enabled")?.focus();
  }

  async function takeFiles(chosen) {
    fill(notice);
    try {
      const read = await readFiles(chosen, { wanted: (name) => Object.keys(filesFor(state.text, { [name]: name })).length > 0 });
      const files = { ...loose, ...read.files };
      loose = "text" in read ? {} : files;
      if ("text" in read) return open({ ...read, files });
      const wanted = Object.keys(filesFor(state.text, read.files)).length > 0;
      if (wanted || !answer.fits) return replace({ files: { ...state.files, ...read.files } });
      await settled();
      look({ scope: null, mode: "form" });
      await form.offer(...Object.entries(read.files)[0]);
    } catch (error) {
      fill(notice, problemView(error));
    }
  }

  function showProblem(error) {
    const line = error?.file === POSTED_NAME ? error.line : null; // lines of model and data files are not the editor's
    editor.update(state.text, error && { line });
    if (JSON.stringify([error, error?.message]) === shownError) return;
    shownError = JSON.stringify([error, error?.message]);
    const action = (label, onclick) => h("button", { onclick }, label);
    const goTo = () => (look({ mode: "text" }), editor.goTo(line));
    const place = error?.file === POSTED_NAME ? error.place.slice(`${POSTED_NAME}, `.length) : error?.place;
    fill(problem, error && problemView({ ...error, message: error.message, place },
      error.code === "files.not_uploaded" && fileButton({ label: message("page.scenarios.open_missing", "Choose the file"),
        multiple: true, onFiles: takeFiles }),
      line && action(message("page.scenarios.go_to_line", "Go to line {line}", { line: String(line) }), goTo),
      error.status === 0 ? action(message("page.scenarios.run_again", "Run again"), solve)
        : steps.undo.length > 0 && action(message("page.scenarios.undo", "Undo"), () => step("undo")),
      answer.result && h("span", { class: "help" }, message("page.scenarios.last_good", "The last good result is shown."))));
  }

  function render(cause) {
    element.dataset.busy = !idle();
    toolbar.update();
    if (cause === "asked") return;
    if (cause === "answer" || cause === "text") outcome.follow(cause === "answer" && answer.long && idle());
    if (cause === "text") fill(notice);
    const mode = answer.form || !answer.error ? state.mode : "text";
    element.dataset.mode = mode;
    for (const button of modes) button.ariaPressed = String(button.value === mode);
    for (const [name, part] of Object.entries({ form, model, text: editor })) part.element.hidden = mode !== name;
    form.element.inert = model.element.inert = timeline.element.inert = !answer.fits && idle();
    showProblem(answer.error);
    const heading = answer.form ? answer.form.title || state.name : answer.error ? state.name : message("page.scenarios.loading", "Starting …");
    if (heading !== title.textContent) panel.scrollTop = 0;
    title.textContent = heading;
    lead.textContent = (answer.form?.description ?? "").trim().replace(/\s+/g, " ");
    // The controls are ahead of the form while edits are under way, and when one of them was refused.
    if (answer.form && (cause === "answer" ? idle() && answer.read : idle() || cause !== "text")) {
      form.update(answer.form);
      if (mode === "model") model.update(answer.form);
      timeline.update(answer.form, answer.result?.tables.measures?.rows ?? []);
    }
    for (const part of [form, model]) part.element.hidden ||= !answer.form;
    outcome.update();
  }

  /** After a fit, the measures are all that is meant to be changed. */
  function showFirstMeasure() {
    const { form } = answer;
    const scope = form?.fitted_until != null && !form.measures.length && form.scenarios.find(({ measures }) => measures.length)?.name;
    if (scope) look({ scope });
  }

  /** Open what a link or another view brings. */
  async function arrive() {
    try {
      const scenario = takeScenario() ?? (await takeLink());
      if (scenario) open({ mode: "form", ...scenario });
      if (scenario && !("scope" in scenario)) settled().then(showFirstMeasure);
      if (location.hash === "#scenarios?model") {
        history.replaceState(null, "", "#scenarios");
        setTimeout(() => enter("model"));
      }
      return Boolean(scenario);
    } catch (error) {
      setTimeout(() => fill(notice, problemView(error)));
      return false;
    }
  }

  function shortcut(event) {
    const typing = event.target.matches("textarea, input[type=text]");
    const direction = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key?.toLowerCase()];
    if (element.hidden || typing || !direction || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    step(direction);
  }

  fill(element, toolbar.element, notice, h("header", {}, title, lead),
    h("div", { class: "workbench" }, h("div", { class: "live" }, panel, outcome.element), outcome.details));
  acceptDrops(element, takeFiles);
  const mounted = new AbortController();
  listen(render, mounted);
  resume();
  if (!(await arrive())) begin(offered);
  render();

  addEventListener("hashchange", arrive, mounted);
  addEventListener("keydown", shortcut, mounted);
  return () => {
    mounted.abort();
    outcome.leave();
  };
}
