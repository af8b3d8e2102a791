// Scenario files and their data, from the user's disk.

import { ApiError, upload } from "../lib/api.js";
import { message } from "../lib/language.js";

const isToml = (name) => /\.toml$/i.test(name);
const isSbml = (name) => /\.(sbml|xml)$/i.test(name);
export const isScenarioFile = (name) => isToml(name) || isSbml(name);
const baseName = (path) => path.split(/[\\/]/).at(-1);

/** The uploads that a text names. A browser does not tell a file's folder, so "data/a.csv" is found as "a.csv". */
export function filesFor(text, files) {
  const uploads = new Map(Object.entries(files));
  const named = [...text.matchAll(/"([^"\n]+)"|'([^'\n]+)'/g)].map(([, basic, literal]) => literal ?? basic.replaceAll("\\\\", "\\"));
  const found = named.map((path) => [path, uploads.get(path) ?? uploads.get(baseName(path))]).filter(([, id]) => id);
  const hasModelFile = found.some(([path]) => isToml(path)); // which may name files of its own
  return { ...(hasModelFile && files), ...Object.fromEntries(found) };
}

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xfffe: "utf-16le", 0xfeff: "utf-16be" }[(bytes[0] << 8) | bytes[1]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replaceAll("\r\n", "\n");
  } catch {
    throw new ApiError({
      place: file.name,
      message: message("page.scenarios.not_text", "This file is not text in UTF-8."),
      remedy: message("page.scenarios.not_text.remedy", "Save it as UTF-8 in a text editor."),
    });
  }
}

/** An SBML file holds a model, but no span of time and no scenarios. */
const scenarioFor = (name) => `format = 1\nmodel = ${JSON.stringify(name)}\n\n[scenarios.baseline]\n`;

/** Of the chosen files, the scenario's {text, name}, if one is among them, and the others as uploaded `files`.
 * An SBML file begins a scenario of its own, unless it is `wanted(name)` by the one at hand. */
export async function readFiles(chosen, { wanted = () => false } = {}) {
  const texts = await Promise.all(chosen.filter(({ name }) => isToml(name)).map(async (file) => ({ file, text: await textOf(file) })));
  const isModel = ({ text }) => /^\s*compartments\s*=/m.test(text) && !/^\s*days\s*=/m.test(text);
  const main = texts.find((each) => !isModel(each));
  const others = chosen.filter((file) => file !== main?.file);
  const files = Object.fromEntries(await Promise.all(others.map(async (file) => [file.name, (await upload(file)).id])));
  const candidates = others.filter(({ name }) => isSbml(name) && !wanted(name));
  const heads = await Promise.all(candidates.map((file) => file.slice(0, 1e5).text()));
  const sbml = candidates.find((file, index) => /<(\w+:)?sbml\b/.test(heads[index])); // a workbook may end in .xml too
  const found = main ?? (sbml && { file: sbml, text: scenarioFor(sbml.name) });
  return { files, ...(found && { text: found.text, name: found.file.name.replace(/\.\w+$/, "") }) };
}
