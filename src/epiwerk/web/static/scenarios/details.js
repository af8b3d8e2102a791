// What stands below the chart: the comparison in numbers and words, warnings, further tables and notes.

import { answersView, notesView, tableSection, warningsView } from "../components/result.js";
import { tableView } from "../components/table.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { swatch } from "./colours.js";

const ON_FIT = /^(fit\.|study\.(fit|leaves_fit|prior_changed)|run\.leaves_fit)/; // codes

/** The warnings about a fit, which stand above the chart since they put all its figures in doubt, or else the others. */
export const warningsOf = ({ findings }, { onFit }) => warningsView({ findings: findings.filter(({ code }) => ON_FIT.test(code) === onFit) });

export function detailsView() {
  const element = h("div", { class: "result details" });
  const opened = new Set(["variants"]);

  /** A table that is fetched when it is opened. */
  function folded(result, name) {
    const summary = h("summary", { "data-key": `table:${name}` }, result.tables[name].title);
    const ontoggle = ({ target }) => {
      opened[target.open ? "add" : "delete"](name);
      if (target.open && target.children.length === 1) target.append(tableSection(result, name));
    };
    return h("details", { open: opened.has(name), ontoggle }, summary);
  }

  function update(result) {
    const { summary, ...others } = result.tables;
    keepingFocus(element, () => fill(element,
      h("section", { "data-table": "summary" }, h("h2", {}, summary.title), tableView(summary, { decorate: (row, index) => swatch(index) })),
      answersView(result),
      warningsOf(result, { onFit: false }),
      h("section", { class: "folded" }, Object.keys(others).filter((name) => others[name].shown).map((name) => folded(result, name))),
      notesView(result)));
  }

  return { element, update };
}
