// The library names its options as flags, which are the same in every language. On the page they are fields.

import { quoted } from "./language.js";

/** `labelOf(option)` gives a field's label, if the page has one, and `choiceOf(option, word)` that of a choice in its menu. */
export function withLabels(text, labelOf, choiceOf = (_, word) => word) {
  return text?.replace(/(?<![\w-])--([a-z][a-z0-9]*(?:-[a-z0-9]+)*)(?: ([a-z]+)(?![\p{L}\d-]))?/gu, (whole, name, word) => {
    const option = name.replaceAll("-", "_");
    const [label, choice] = [labelOf(option), word && choiceOf(option, word)];
    if (!label) return whole;
    return choice === word ? [quoted(label), word].filter(Boolean).join(" ") : quoted(`${label}: ${choice}`);
  });
}

export const errorWithLabels = (error, ...labels) =>
  ({ ...error, ...Object.fromEntries(["place", "message", "remedy"].map((part) => [part, withLabels(error[part], ...labels)])) });
