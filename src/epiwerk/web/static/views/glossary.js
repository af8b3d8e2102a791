// The Glossary view: the field's terms in plain words. #glossary/KEY leads to one.

import { field } from "../components/fields.js";
import { fill, h } from "../lib/dom.js";
import { plainLetters } from "../lib/format.js";
import { partOf } from "../lib/handover.js";
import { glossary, locale, message } from "../lib/language.js";

export function mount(element) {
  const entries = Object.entries(glossary()).sort(([, a], [, b]) => a.name.localeCompare(b.name, locale()))
    .map(([key, { name, also, meaning }]) => h("div", { "data-term": key, tabindex: -1 },
      h("dt", {}, name), h("dd", {}, meaning), h("dd", { class: "help" }, message("page.glossary.also", "Also: {terms}", { terms: also }))));
  const none = h("p", { role: "status" });
  const search = h("input", { type: "search", autocomplete: "off", oninput: filter });

  function filter() {
    for (const entry of entries) entry.hidden = !plainLetters(entry.textContent).includes(plainLetters(search.value));
    fill(none, entries.every(({ hidden }) => hidden) && message("page.glossary.none", "No entry holds these words."));
  }

  function arrive() {
    const wanted = entries.find(({ dataset }) => dataset.term === partOf("glossary"));
    if (!wanted) return;
    search.value = "";
    filter();
    wanted.focus();
    wanted.scrollIntoView({ block: "center" });
  }

  fill(element, h("h1", {}, message("page.glossary", "Glossary")),
    h("p", { class: "lead" }, message("page.glossary.lead", "The words that epiwerk uses, and what else they are called.")),
    field(message("page.glossary.search", "Find a term"), search), none, h("dl", { class: "terms" }, entries));
  arrive();
  addEventListener("hashchange", arrive);
  return () => removeEventListener("hashchange", arrive);
}
