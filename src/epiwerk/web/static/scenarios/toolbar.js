// Examples, files, undo, the link and the downloads.

import { downloadMenu } from "../components/downloads.js";
import { fileButton } from "../components/fields.js";
import { ApiError, download, saveBlob } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/scenarios.js";
import { linkTo } from "./link.js";
import { answer, open, request, settled, solve, state, step, steps } from "./session.js";
import { chartIn } from "./stage.js";

const NOTICE_MS = 4000;

async function save(format) {
  await settled();
  if (format === "toml") return saveBlob(new Blob([state.text], { type: "application/toml" }), `${state.name}.toml`);
  const fetched = () => download(answer.result, format, ["png", "svg"].includes(format) ? chartIn(answer.result) : undefined);
  if (answer.error || answer.long || !answer.result) throw new ApiError({ message: t("noResult") });
  try {
    await fetched();
  } catch (error) {
    if (error.status !== 404) throw error;
    solve(); // the server no longer holds the result
    await settled();
    await fetched();
  }
}

function picker({ examples, models }) {
  const choices = [...examples, ...models];
  const group = (label, items) => h("optgroup", { label }, items.map((item) => h("option", { value: choices.indexOf(item) }, phrase(item.title))));
  const element = h("select", { "aria-label": t("examples"), class: "picker" },
    h("option", { value: "" }, t("examples")), group(t("workedExamples"), examples), group(t("bareModels"), models));
  element.addEventListener("change", () => {
    const chosen = choices[element.value];
    if (chosen) open({ text: chosen.text, name: chosen.name });
  });
  element.addEventListener("blur", () => (element.value = ""));
  return element;
}

export function toolbarView(start, onFiles) {
  const notice = h("span", { class: "help", role: "status" });
  const stepper = (direction, sign) => h("button", { "aria-label": t(direction), title: t(direction), class: "icon", onclick: () => step(direction) }, sign);
  const buttons = { undo: stepper("undo", "↶"), redo: stepper("redo", "↷") };

  async function copyLink() {
    await settled();
    const { files } = request();
    const link = await linkTo({ ...state, files });
    try {
      await navigator.clipboard.writeText(link);
      fill(notice, t(Object.keys(files).length ? "copiedWithoutFiles" : "copied"));
      setTimeout(() => fill(notice), NOTICE_MS);
    } catch {
      fill(notice, h("input", { type: "text", readonly: true, value: link, "aria-label": t("link"), onblur: () => setTimeout(() => fill(notice)) }));
      notice.firstChild.select();
    }
  }

  const element = h("div", { class: "toolbar" },
    h("div", { class: "row" }, picker(start), fileButton({ label: t("open"), multiple: true, onFiles })),
    h("div", { class: "row" }, notice, buttons.undo, buttons.redo, h("button", { onclick: copyLink }, t("copyLink")), downloadMenu(["toml", "xlsx", "html", "csv", "png", "svg"], save)));

  function update() {
    for (const [direction, button] of Object.entries(buttons)) button.ariaDisabled = String(!steps[direction].length);
  }

  return { element, update };
}
