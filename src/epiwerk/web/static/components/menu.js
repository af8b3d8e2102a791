// A menu of formats to save in.

import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { problemView } from "./problem.js";

const formatNames = () => ({
  toml: message("page.toml", "Scenario file"),
  brief: message("page.brief", "Brief on one page"),
  html: message("page.html", "Report"),
  xlsx: message("page.xlsx", "Workbook"),
  csv: message("page.csv", "Table"),
  png: message("page.png", "Chart as an image"),
  svg: message("page.svg", "Chart as a drawing"),
  pdf: message("page.pdf", "Chart for print"),
});

/** `save(format)` does the work, and may throw an ApiError. `above` and `below` are further elements. */
export function formatMenu(label, formats, save, { above, below } = {}) {
  const [summary, status] = [h("summary", { class: "button" }, label), h("div", { role: "status" })];

  function close() {
    if (menu.contains(document.activeElement)) summary.focus();
    menu.open = false;
  }

  async function choose(format) {
    fill(status, h("p", { class: "help" }, message("page.working", "Working …")));
    try {
      await save(format);
      fill(status);
      close();
    } catch (error) {
      fill(status, problemView(error));
    }
  }

  const item = (format) => h("button", { "data-format": format, onclick: () => choose(format) }, formatNames()[format], h("span", { class: "help" }, format === "brief" ? ".html" : `.${format}`));
  const menu = h("details", { class: "menu", onkeydown: ({ key }) => key === "Escape" && close() },
    summary, h("div", {}, above, formats.map(item), below, status));
  return menu;
}

for (const type of ["pointerdown", "focusin"]) {
  addEventListener(type, ({ target }) => {
    for (const menu of document.querySelectorAll(".menu[open]")) menu.open = target instanceof Node && menu.contains(target);
  });
}
