// German for sentences of the library that hold figures or names.

import { formatDate, parseDate } from "./format.js";
import { addPhrases } from "./language.js";

const TEXT = "(?:(?!\\. [A-Z]).)+?"; // never past the end of a sentence
const GAPS = {
  n: ["[-+−]?\\d(?:[\\d,.]*\\d)?%?", (number) => number.replace(/[.,]/g, (mark) => (mark === "." ? "," : ".")).replace("%", "\u00a0%")],
  date: ["\\d{4}-\\d\\d-\\d\\d", formatDate],
  day: ["\\d\\d? [A-Z][a-z]+ \\d{4}", (words) => formatDate(parseDate(words))],
  name: [TEXT, (name) => name],
  phrase: [TEXT, (text, phrase) => phrase(text)],
};

function pattern([english, german]) {
  const parts = english.split(/\{(\w+)\}/);
  const source = parts.map((part, index) => (index % 2 ? `(${GAPS[part][0]})` : part.replace(/[.*+?^$()|[\]\\]/g, "\\$&")));
  const write = (...groups) => german.replace(/\{(\d)\}/g, (_, place) => GAPS[parts[2 * place - 1]][1](groups[place - 1], groups.at(-1)));
  return [new RegExp(`^${source.join("")}$`), write];
}

/** From {English: German}. The English may have the gaps {n}, {date}, {day}, {name} and {phrase}; the German counts them from {1}. */
export function addTemplates(templates) {
  const hasGaps = ([english]) => english.includes("{");
  const entries = Object.entries(templates);
  addPhrases(Object.fromEntries(entries.filter((entry) => !hasGaps(entry))), entries.filter(hasGaps).map(pattern));
}
