// How one view hands a scenario or files to another.

let waiting = null;

/** Open {text, files, name, chart} there, as a step that can be undone. `files` maps names to upload ids. */
export function openScenario({ text, files = {}, name = "scenario", chart = null }) {
  waiting = { text, files, name, chart };
  location.hash = "#scenarios";
}

/** The scenario that was handed over, once. */
export function takeScenario() {
  const scenario = waiting;
  waiting = null;
  return scenario;
}

const errands = new Map();

/** Show the view `name`, at its `part` if given, and leave it an errand, such as {files} to read. */
export function sendTo(name, errand, part) {
  errands.set(name, errand);
  const hash = part ? `#${name}/${part}` : `#${name}`;
  if (location.hash === hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = hash;
}

/** The errand that waits for a view, once. */
export function takeErrand(name) {
  const errand = errands.get(name);
  errands.delete(name);
  return errand ?? {};
}

/** The part of the view `name` that the address names, as "forecast" in #situation/forecast. */
export function partOf(name) {
  const [view, part] = location.hash.slice(1).split("/");
  return view === name ? part : undefined;
}
