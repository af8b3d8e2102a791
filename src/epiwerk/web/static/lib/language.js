// The language of the page, and its own words. They come from the library's catalogue, by way of the server.

import { recall, remember } from "./storage.js";

async function fetched(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

const offered = await fetched("/api/languages");
let words, numbers;

/** The choice, as {code, name}. English is the first. */
export const { languages } = offered;
export const language = () => words.language;
export const locale = () => words.locale;
/** The field's terms by their keys, each as {name, also, meaning}. */
export const glossary = () => words.glossary;

async function load(code) {
  words = await fetched(`/api/words?${new URLSearchParams({ language: code })}`);
  numbers = new Intl.NumberFormat(words.locale, { useGrouping: true, numberingSystem: "latn" });
}

export async function setLanguage(code) {
  await load(code);
  remember("language", code, { lasting: true });
}

/** The forms in the catalogue, unless they translate other English. */
const formsOf = (code, english) => (words.messages[code]?.[0] === english ? words.messages[code].slice(1) : []);

const filled = (template, values) =>
  template.replace(/\{(\w+)\}/g, (_, name) => (typeof values[name] === "number" ? numbers.format(values[name]) : values[name]));

/**
 * A whole sentence or label in the present language, so never call this while a module loads. Code and template have to be
 * literals, and no call may stand within another, since they are extracted from the source.
 */
export const message = (code, english, values = {}) => filled(formsOf(code, english)[0] ?? english, values);

/** A message whose form depends on `n`. */
export const plural = (code, one, many, n, values = {}) => {
  const form = Number.isInteger(n) ? words.plural_forms[n < 100 ? n : 100 + (n % 100)] : -1;
  return filled(formsOf(code, one).at(form) ?? (n === 1 ? one : many), { n, ...values });
};

export const quoted = (name) => message("page.quoted", "“{name}”", { name });

const browsers = navigator.languages.flatMap((tag) => [tag.replaceAll("-", "_"), tag.split("-")[0]]);
const liked = [recall("language", { lasting: true }), offered.preferred, ...browsers];
await load(liked.find((wanted) => languages.some(({ code }) => code === wanted)) ?? languages[0].code);
