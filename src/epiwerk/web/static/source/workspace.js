// The frame of a view that works on a file: a place to drop it, then the choices beside the answer.

import { acceptDrops, dropZone, fileButton } from "../components/fields.js";
import { jobRunner } from "../components/job.js";
import { isLeftRunning, translated } from "../lib/api.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { openScenario, takeErrand } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { isScenarioFile, readFiles } from "../scenarios/files.js";
import { forThePage, questionView } from "./questions.js";
import { madeUpNote } from "./sample.js";

const MOST_KEPT = 8;
const WIDE = "(min-width: 56rem)";

/** Ends an update that was cancelled, or overtaken by a later one. */
class Stopped extends Error {
  message = message("page.cancelled", "Cancelled.");
}

/**
 * `view` has `heading()`, which gives a title and a lead, the texts `dropTitle` and `dropHelp`, `samples` as {label, load}, and `update(turn)`, which is
 * called after every change. It runs jobs with `turn.run`, awaits anything else through `turn.wait`, shows its
 * choices with `turn.form`, and returns the answer. `head` stands above that. `follow()` tells whether the address
 * has changed a choice.
 */
export function workspace(element, source, view) {
  const [runner, kept] = [jobRunner(), source.results];
  const [body, card, form, answer, trouble] = [h("div"), h("div", { class: "file-card" }), h("div", { class: "stack" }), h("div", { class: "answer" }), h("div")];
  const choices = h("details", { class: "no-print", open: matchMedia(WIDE).matches || view.needsChoices },
    h("summary", {}, message("page.source.choices", "Choices")), form);
  const [title, lead, madeUp] = [h("h1"), h("p", { class: "lead" }), h("p", { class: "made-up" })];
  const bench = h("div", { class: "workbench" },
    h("div", { class: "panel stack" }, card, choices),
    h("div", { class: "answer-side" }, madeUp, view.head, runner.element, answer));
  let [latest, drawn] = [null, null];

  async function load(work) {
    fill(trouble, h("p", { class: "help", role: "status" }, message("page.source.reading", "Reading …")));
    try {
      await work();
      kept.clear();
      fill(trouble);
    } catch (error) {
      fill(trouble, questionView(error, source));
    }
    await refresh({ anew: true });
  }

  /** A scenario file belongs in the Scenarios view, and its data with it. */
  function onFiles(files) {
    return load(async () => {
      const read = files.some(({ name }) => isScenarioFile(name)) ? await readFiles(files) : {};
      return "text" in read ? openScenario(read) : source.take(files);
    });
  }

  function welcome() {
    return h("div", { class: "welcome" },
      dropZone({ title: view.dropTitle, help: view.dropHelp, multiple: true, onFiles }),
      h("p", { class: "row" }, h("span", { class: "help" }, message("page.source.try", "No file at hand? Try made-up data:")),
        view.samples.map((sample) => h("button", { onclick: () => load(sample.load) }, sample.label))),
      h("p", { class: "help" }, message("page.source.private", "Your files stay on this computer.")));
  }

  function newTurn() {
    async function wait(promise) {
      const value = await promise;
      if (latest !== turn) throw new Stopped();
      return value;
    }

    async function run(request) {
      const key = JSON.stringify(request);
      const result = (kept.has(key) && (await wait(translated(kept.get(key))))) || (await wait(runner.run(request)));
      if (!result) throw new Stopped();
      kept.delete(key);
      kept.set(key, result);
      if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
      return forThePage(result);
    }

    // The form is rebuilt only when its `shape` changes, so that nobody loses what they are typing.
    function showForm(shape, build) {
      const key = JSON.stringify([shape, source.files, source.asked]);
      if (latest === turn && key !== drawn) keepingFocus(form, () => fill(form, build()));
      if (latest === turn) drawn = key;
    }

    // If `promise` fails, `part` is shown below the reason: it holds the fields that can mend it.
    const keeping = (part, promise) => promise.catch((error) => Promise.reject(Object.assign(error, { part })));

    const turn = { wait, run, keeping, form: showForm, has: (request) => kept.has(JSON.stringify(request)) || isLeftRunning(request) };
    return turn;
  }

  function drawCard() {
    const close = () => (source.reset(), refresh({ anew: true }));
    fill(madeUp, madeUpNote(source));
    fill(card, h("strong", {}, source.files.file.name), h("div", { class: "row no-print" },
      fileButton({ label: message("page.source.other_file", "Another file"), multiple: true, onFiles }),
      h("button", { class: "quiet", onclick: close }, message("page.source.close", "Close"))));
  }

  function failure(error) {
    if (error instanceof Stopped) return error.part ?? h("p", {},
      h("button", { onclick: () => refresh() }, message("page.source.again", "Start again")));
    if (error.status === undefined) throw error;
    if (error.status === 404) kept.clear(); // the server has forgotten these too
    return [questionView(error, source, () => refresh({ anew: true })), error.part];
  }

  /** Save the choices and bring the answer up to date. `anew` also rebuilds the form. */
  async function refresh({ anew = false } = {}) {
    const turn = (latest = newTurn());
    source.save();
    runner.cancel();
    [title.textContent, lead.textContent] = view.heading();
    if (!source.files.file) {
      [form, answer].forEach((part) => fill(part));
      return keepingFocus(body, () => fill(body, welcome()));
    }
    if (anew) drawn = null;
    keepingFocus(body, () => (anew && drawCard(), bench.isConnected || fill(body, bench)));
    answer.ariaBusy = "true";
    const content = await view.update(turn).catch(failure);
    if (latest !== turn) return;
    source.save();
    keepingFocus(answer, () => fill(answer, content));
    answer.ariaBusy = null;
  }

  /** Do what the start, or a drop on another view, has asked for. */
  function arrive(event) {
    const { files, sample } = takeErrand(source.key);
    const moved = view.follow?.();
    if (files) return onFiles(files);
    if (sample) return load(view.samples[0].load);
    if (moved || !event) return refresh({ anew: true });
  }

  function stop() {
    removeEventListener("hashchange", arrive);
    latest = null;
    runner.leave();
  }

  fill(element, title, lead, trouble, body);
  acceptDrops(element, onFiles);
  addEventListener("hashchange", arrive);
  return { refresh, load, arrive, stop };
}
