// The Situation view: from a surveillance file to indicators, a map, a forecast and a fitted model.

import { h } from "../lib/dom.js";
import { partOf } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { situationForm } from "../situation/form.js";
import { fitPage } from "../situation/fitting.js";
import { dataPage, forecastPage, indicatorsPage, mapPage, pageTitles } from "../situation/pages.js";
import { sampleCases, sampleMap } from "../source/sample.js";
import { overviewOf, Source } from "../source/source.js";
import { workspace } from "../source/workspace.js";

const PAGES = { indicators: indicatorsPage, map: mapPage, forecast: forecastPage, model: fitPage, data: dataPage };

const source = new Source("situation");

export function mount(element) {
  const open = (page) => ((source.choices.page = page), space.refresh());
  const tabs = Object.keys(PAGES).map((page) => h("button", { "data-page": page, onclick: () => open(page) }, pageTitles()[page]));
  const head = h("div", { class: "segments pages", role: "group", "aria-label": message("page.situation.pages", "Analyses") }, tabs);

  /** #situation/forecast opens that page. The address is then shortened, so that a reload keeps later choices. */
  function follow() {
    const page = partOf("situation");
    if (!Object.hasOwn(PAGES, page)) return false;
    history.replaceState(null, "", "#situation");
    source.choices.page = page;
    return true;
  }

  async function update(turn) {
    const { choices } = source;
    const page = choices.page ?? "indicators";
    for (const tab of tabs) tab.ariaPressed = String(tab.dataset.page === page);
    let overview = null;
    try {
      overview = await turn.wait(overviewOf(await turn.run(source.request("data"))));
      if (!overview.regions.some(({ region }) => region === choices.region)) delete choices.region;
    } finally {
      // The columns only fill menus, and the reader has already said what is wrong with the file.
      const columns = await turn.wait(source.columns().catch(() => []));
      const shape = [columns.map(({ name }) => name), overview?.regions.map(({ region }) => region), overview?.dated];
      turn.form(shape, () => situationForm(source, space, overview, columns));
      head.hidden = !overview;
    }
    return PAGES[page]({ source, space, turn, overview, open });
  }

  const space = workspace(element, source, {
    title: message("page.situation.title", "Where are we?"),
    lead: message("page.situation.lead", "From a surveillance file to incidence, trend and R, a map, a forecast and a fitted model."),
    dropTitle: message("page.situation.drop_title", "Drop a surveillance file here"),
    dropHelp: message("page.situation.drop.help", "An Excel workbook, CSV or zip, just as you downloaded it: counts by day, week or month, or a list of cases."),
    head, update, follow,
    loadSample: () => source.take([sampleCases(), sampleMap()]),
  });
  head.hidden = true;
  space.arrive();
  return space.stop;
}
