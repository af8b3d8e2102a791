// A problem as the API describes it: where, what, and how to mend it.

import { h } from "../lib/dom.js";
import { language, phrase } from "../lib/language.js";
import { t } from "../words/shell.js";

/** An element of the library's prose, marked as English for screen readers where it has no translation. */
export function prose(tag, text, attributes = {}) {
  const words = phrase(text);
  return h(tag, { lang: language() !== "en" && words === text && "en", ...attributes }, words);
}

/** `actions` are further elements, such as buttons that settle it. */
export function problemView(error, ...actions) {
  const place = [error.file, error.line && t("line", { line: error.line }), error.key].filter(Boolean).join(", ");
  return h("div", { class: "problem", role: "alert" },
    place && h("p", { class: "caption" }, place),
    h("p", { class: "message" }, error.message),
    error.text && h("pre", {}, error.text.trim().slice(0, 200)),
    error.remedy && h("p", {}, error.remedy),
    actions.flat().some(Boolean) && h("div", { class: "row" }, actions));
}
