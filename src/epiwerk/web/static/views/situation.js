// The Situation view: from a surveillance file to indicators, a map, a forecast and a fitted model.

import { start } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { partOf } from "../lib/handover.js";
import { message } from "../lib/language.js";
import { fitPage } from "../situation/fitting.js";
import { situationForm } from "../situation/form.js";
import { indicatorsPage } from "../situation/indicators.js";
import { mapPage } from "../situation/map.js";
import { dataPage, forecastPage } from "../situation/pages.js";
import { sampleCases, sampleMap, sampleOutbreak, sampleSeasons } from "../source/sample.js";
import { overviewOf, Source } from "../source/source.js";
import { workspace } from "../source/workspace.js";

const PAGES = { indicators: indicatorsPage, map: mapPage, forecast: forecastPage, model: fitPage, data: dataPage };

const pageTitles = () => ({
  indicators: message("page.situation.tab.indicators", "Indicators"),
  map: message("page.situation.tab.map", "Map"),
  forecast: message("page.situation.tab.forecast", "Forecast"),
  model: message("page.situation.tab.model", "Model"),
  data: message("page.situation.tab.data", "Data"),
});

const source = new Source("situation");

export function mount(element) {
  const shownPage = () => source.choices.page ?? "indicators";
  const open = (page) => ((source.choices.page = page), space.refresh());
  const tabs = Object.keys(PAGES).map((page) => h("button", { "data-page": page, onclick: () => open(page) }, pageTitles()[page]));
  const head = h("div", { class: "segments pages", role: "group", "aria-label": message("page.situation.pages", "Analyses") }, tabs);

  /** #situation/forecast opens that page. Without a file there are no tabs, so the address alone decides. */
  function follow() {
    const page = partOf("situation") ?? (source.files.file ? null : "indicators");
    if (!Object.hasOwn(PAGES, page)) return false;
    source.choices.page = page;
    return true;
  }

  /** Choose a region, or none. Its indicators start at the top, so the reader is taken there unless told to `stay`. */
  async function choose(region, { stay = shownPage() !== "indicators" } = {}) {
    source.choices.region = region || undefined;
    if (!stay && head.getBoundingClientRect().top < 0) head.scrollIntoView();
    await space.refresh({ anew: true });
    if (!stay) element.querySelector(".result h2")?.focus({ preventScroll: true });
  }

  async function update(turn) {
    const { choices } = source;
    const page = shownPage();
    if (partOf("situation")) history.replaceState(null, "", "#situation"); // so that a reload keeps later choices
    for (const tab of tabs) tab.ariaPressed = String(tab.dataset.page === page);
    const context = { source, space, turn, open, choose, overview: null, title: pageTitles()[page] };
    try {
      context.overview = await turn.wait(overviewOf(await turn.run(source.request("data"))));
      if (!context.overview.regions.some(({ region }) => region === choices.region)) delete choices.region;
    } finally {
      // The columns only fill menus, and the reader has already said what is wrong with the file.
      const [columns, { diseases }] = await turn.wait(Promise.all([source.columns().catch(() => []), start()]));
      if (!columns.some(({ name }) => name === choices.by)) delete choices.by;
      const shape = [columns.map(({ name }) => name), context.overview?.regions.map(({ region }) => region), context.overview?.dated];
      turn.form(shape, () => situationForm(context, columns, diseases));
      head.hidden = !context.overview;
    }
    return PAGES[page](context);
  }

  const sample = (label, files) => ({ label, load: () => source.take(files()) });
  const space = workspace(element, source, {
    heading: () => (shownPage() === "forecast"
      ? [message("page.start.forecast_title", "What comes next?"), message("page.start.forecast", "The counts to expect in the next weeks, with a range.")]
      : [message("page.situation.title", "Where are we?"),
        message("page.situation.lead", "From a surveillance file to incidence, trend and R, a map, a forecast and a fitted model.")]),
    dropTitle: message("page.situation.drop_title", "Drop a surveillance file here"),
    dropHelp: message("page.situation.drop.help", "An Excel workbook, CSV or zip, just as you downloaded it: counts by day, week or month, or a list of cases."),
    head, update, follow,
    samples: [
      sample(message("page.sample.districts", "Districts with a map"), () => [sampleCases(), sampleMap()]),
      sample(message("page.sample.seasons", "Eight winters of influenza"), () => [sampleSeasons()]),
      sample(message("page.sample.outbreak", "The case list of an outbreak"), () => [sampleOutbreak()]),
    ],
  });
  head.hidden = true;
  space.arrive();
  return space.stop;
}
