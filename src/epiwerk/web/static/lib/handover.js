// How another view hands a scenario to the Scenarios view.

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
