// Examples, files, undo, the link and the downloads.

import { downloadMenu } from "../components/downloads.js";
import { fileButton } from "../components/fields.js";
import { ApiError, download, saveBlob } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { linkTo } from "./link.js";
import { answer, open, request, settled, solve, state, step, steps } from "./session.js";
import { chartIn } from "./stage.js";

const NOTICE_MS = 10_000;

const onlyHere = () => message("page.scenarios.link_only_here", "The link works only on this computer.");

async function save(format, cover) {
  await settled();
  if (format === "toml") return saveBlob(new Blob([state.text], { type: "application/toml" }), `${state.name}.toml`);
  const fetched = () => download(answer.result, format, ["png", "svg"].includes(format) ? chartIn(answer.result) : undefined, cover);
  if (answer.error || answer.long || !answer.result) throw new ApiError({ message: message("page.scenarios.no_result", "The scenario as it stands has no result yet.") });
  try {
    await fetched();
  } catch (error) {
    if (error.status !== 404) throw error;
    solve(); // the server no longer holds the result
    await settled();
    await fetched();
  }
}

export function picker({ examples, models }) {
  const choices = [...examples, ...models];
  const group = (label, items) => h("optgroup", { label }, items.map((item) => h("option", { value: choices.indexOf(item) }, item.title)));
  const element = h("select", { "aria-label": message("page.scenarios.examples", "Choose an example"), class: "picker" },
    h("option", { value: "" }, message("page.scenarios.examples", "Choose an example")),
      group(message("page.scenarios.worked_examples", "Examples"), examples), group(message("page.scenarios.bare_models", "Models"), models));
  element.addEventListener("change", () => {
    const chosen = choices[element.value];
    if (chosen) open({ text: chosen.text, name: chosen.name });
  });
  element.addEventListener("blur", () => (element.value = ""));
  return element;
}

export function toolbarView(start, onFiles) {
  const notice = h("span", { class: "help", role: "status" });
  const stepper = (direction, label, sign) => h("button", { "aria-label": label, title: label, class: "icon", onclick: () => step(direction) }, sign);
  const buttons = { undo: stepper("undo", message("page.scenarios.undo", "Undo"), "↶"),
    redo: stepper("redo", message("page.scenarios.redo", "Redo"), "↷") };

  let timer = 0;

  async function copyLink() {
    await settled();
    const { files } = request();
    const link = await linkTo({ ...state, files });
    try {
      await navigator.clipboard.writeText(link);
      fill(notice, Object.keys(files).length
        ? message("page.scenarios.copied_without_files", "Link copied. It works only on this computer, and does not hold the data files.")
        : message("page.scenarios.copied", "Link copied. It works only on this computer. For others, download the scenario file or the report."));
      clearTimeout(timer);
      timer = setTimeout(() => fill(notice), NOTICE_MS);
    } catch {
      fill(notice, h("input", { type: "text", readonly: true, value: link,
        "aria-label": message("page.scenarios.link", "Link"), onblur: () => setTimeout(() => fill(notice)) }), " ", onlyHere());
      notice.firstChild.select();
    }
  }

  const element = h("div", { class: "toolbar no-print" },
    h("div", { class: "row" }, picker(start), fileButton({ label: message("page.scenarios.open", "Open files"), multiple: true, onFiles })),
    h("div", { class: "row" }, buttons.undo, buttons.redo,
      h("button", { title: onlyHere(), onclick: copyLink }, message("page.scenarios.copy_link", "Copy link")),
      downloadMenu(["toml", "xlsx", "html", "csv", "png", "svg"], save, { headline: () => answer.result?.headline ?? "" })),
    notice);

  function update() {
    for (const [direction, button] of Object.entries(buttons)) button.ariaDisabled = String(!steps[direction].length);
  }

  return { element, update };
}
