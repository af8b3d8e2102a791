// The language of the page, and the two ways to translate: the page's own words, and the library's.

import { PATTERNS, PHRASES } from "../words/library.js";
import { recall, remember } from "./storage.js";

export const LANGUAGES = { en: "English", de: "Deutsch" };

export const phrases = new Map(Object.entries(PHRASES));
export const patterns = [...PATTERNS];
const liked = [recall("language", { lasting: true }), ...navigator.languages.map((tag) => tag.slice(0, 2))];
let current = liked.find((code) => Object.hasOwn(LANGUAGES, code)) ?? "en";

export const language = () => current;
export const locale = () => (current === "de" ? "de-DE" : "en-GB");

export const quoted = (text) => (current === "de" ? `„${text}“` : `“${text}”`);

export function setLanguage(code) {
  current = code;
  remember("language", code, { lasting: true });
}

/** From {key: [English, German]}, a function t(key, {name: value}) that fills in each {name}. */
export function translator(words) {
  return (key, values = {}) =>
    (words[key]?.[current === "de" ? 1 : 0] ?? key).replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

/** Teach `phrase` more: {English: German}, and [[regular expression, (...groups) => German]]. */
export function addPhrases(more, morePatterns = []) {
  for (const entry of Object.entries(more)) phrases.set(...entry);
  patterns.push(...morePatterns);
}

function german(text) {
  if (phrases.has(text)) return phrases.get(text);
  for (const [pattern, write] of patterns) {
    const match = pattern.exec(text);
    if (match) return write(...match.slice(1), phrase);
  }
}

/** A label, title or caption of the library in the page's language. What is not known stays as it is. */
export function phrase(text) {
  if (current === "en" || !text) return text;
  const sentences = text.split(/(?<=\.) (?=[A-Z])/);
  return german(text) ?? sentences.map((sentence) => german(sentence) ?? sentence).join(" ");
}
