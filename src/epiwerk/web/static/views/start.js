// The start: what do you want to know? A file that is dropped here goes to the Situation view.

import { dropZone } from "../components/fields.js";
import { fill, h } from "../lib/dom.js";
import { sendTo } from "../lib/handover.js";
import { message } from "../lib/language.js";

const SVG = "http://www.w3.org/2000/svg";

/** `sketch` holds the paths of a small picture of the answer, by their class. `sample` says that made-up data can show it. */
const questions = () => [
  { view: "situation", part: "indicators", sample: true,
    title: message("page.situation.title", "Where are we?"),
    text: message("page.start.situation", "Incidence, trend and R for your district, on a map, and whether this week is normal."),
    sketch: { faint: "M2 40C20 40 24 26 38 26S58 38 72 36S100 28 118 24", line: "M2 44C20 44 24 18 38 18S56 40 72 38S102 20 118 6" } },
  { view: "situation", part: "forecast", sample: true,
    title: message("page.start.forecast_title", "What comes next?"),
    text: message("page.start.forecast", "The counts to expect in the next weeks, with a range."),
    sketch: { band: "M70 26L118 2V34Z", line: "M2 42L14 38L24 43L36 35L48 37L58 29L70 26", dashed: "M70 26L118 17" } },
  { view: "scenarios",
    title: message("page.start.scenarios_title", "What if we act?"),
    text: message("page.start.scenarios", "Move sliders and measures in a model, and compare what comes of them."),
    sketch: { faint: "M2 45C24 45 28 4 40 4S54 45 84 45", line: "M2 45C40 45 48 28 68 28S96 42 118 44" } },
  { view: "decisions",
    title: message("page.start.decisions_title", "What should we do?"),
    text: message("page.start.decisions", "Set an aim and limits, and let epiwerk search for the best policy."),
    sketch: { line: "M8 4C14 32 40 42 118 44", dots: "M34 10h0M52 22h0M70 12h0M84 30h0M104 20h0", best: "M36 34h0" } },
  { view: "effects", sample: true,
    title: message("page.effects.title", "Did it work?"),
    text: message("page.start.effects", "What a measure did, by comparing regions with and without it."),
    sketch: { faint: "M56 2V46", dashed: "M56 28L118 6", line: "M2 43L20 40L38 33L56 28C76 22 96 32 118 36" } },
];

function picture(paths) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 120 48");
  svg.setAttribute("aria-hidden", "true");
  for (const [kind, outline] of Object.entries(paths)) {
    const path = svg.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("class", kind);
    path.setAttribute("d", outline);
  }
  return svg;
}

function card({ view, part, sample, title, text, sketch }) {
  return h("li", { "data-question": part ?? view }, picture(sketch),
    h("h2", {}, h("a", { href: part ? `#${view}/${part}` : `#${view}` }, title)), h("p", {}, text),
    sample ? h("button", { class: "quiet", onclick: () => sendTo(view, { sample }, part) }, message("page.source.sample", "Try made-up data"))
      : h("p", { class: "help" }, message("page.start.no_file", "Needs no file.")));
}

export function mount(element) {
  fill(element, h("h1", {}, message("page.start.title", "What do you want to know?")),
    h("p", { class: "lead" }, message("page.start.lead", "Choose a question, or start with your file. It stays on this computer.")),
    h("ul", { class: "questions" }, questions().map(card)),
    dropZone({ title: message("page.start.drop", "Drop a file anywhere on this page"), multiple: true,
      help: message("page.start.drop.help", "Counts or a list of cases as an Excel workbook, CSV or zip, just as you downloaded it. Or a scenario that you saved."),
      onFiles: (files) => sendTo("situation", { files }, "indicators") }),
    h("p", { class: "row further" },
      h("a", { href: "#scenarios?model" }, message("page.start.own_model", "Build a model of your own")),
      h("a", { href: "#calculators" }, message("page.start.calculators", "Calculators for vaccines, tests and herd immunity")),
      h("a", { href: "#glossary" }, message("page.start.glossary", "Glossary of the terms"))));
}
