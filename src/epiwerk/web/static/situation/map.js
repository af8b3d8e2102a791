// The page of the map. A click on it, or on the table below, chooses a region.

import { dropZone } from "../components/fields.js";
import { answersView, chartFigure, notesView, resultHeader, tableSection, warningsView } from "../components/result.js";
import { h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { downloadsOf, OF_THE_MAP, rankingOf } from "./indicators.js";
import { analysisOf, analysisRequest } from "./requests.js";

const OF_THE_DATA = /^(reading|analyze\.highest)\./; // codes; what else the analysis says stands with the indicators

let held = null; // the maps on show. They outlast a choice of region, and so does the date on their slider

function mapsOf(result) {
  const key = `${result.id} ${result.language}`;
  if (held?.key === key && held.figures[0].isConnected) return held;
  const views = new Map();
  const mark = (view) => view.signal("marked", maps.marked ?? "").resize().runAsync();
  const onView = (name) => (view) => {
    views.set(name, view);
    view.addEventListener("click", (_, item) => item?.datum?.properties && maps.onPick(item.datum.properties));
    return mark(view);
  };
  const caption = `${message("page.situation.map.help", "Click a region to choose it.")} ${result.charts.map.caption}`;
  const shown = { ...result, charts: { ...result.charts, map: { ...result.charts.map, caption } } };
  const figures = ["map", "clusters"].map((name) => chartFigure(shown, name, { onView: onView(name), saved: () => maps.saved() }));
  const maps = { key, figures, mark: (region) => ((maps.marked = region), views.forEach(mark)) };
  return (held = maps);
}

export async function mapPage(context) {
  const { source, space, turn, overview, open, choose } = context;
  if (overview.regions.length < 2) return h("p", { class: "notice" },
    message("page.situation.one_region", "A map needs a file with several regions."));
  if (!source.files.map) {
    return dropZone({
      title: message("page.situation.drop_map", "Drop a GeoJSON file of the regions here"),
      help: message("page.situation.drop_map.help", "Its shapes are matched to your regions by code or name."),
      onFiles: ([file]) => space.load(() => source.attach("map", file)),
    });
  }
  const all = await turn.run(analysisRequest(context, { all: true }));
  const result = { ...all, findings: all.findings.filter(({ code }) => OF_THE_MAP.test(code) || OF_THE_DATA.test(code)) };
  const { region } = source.choices;
  const ranking = await turn.wait(rankingOf(result, context));
  const name = result.tables.latest.rows.find((row) => row.region === region)?.name ?? region;
  const marked = () => analysisOf(context).then((own) => (own.charts.map ? own : all));
  const downloads = { ...downloadsOf(context, marked), chart: "map", headline: () => name ?? result.headline };

  const maps = mapsOf(result);
  maps.mark(region);
  maps.saved = marked;
  // A shape may stand for several regions, as Berlin does for its boroughs.
  maps.onPick = (shape) => (overview.regions.some((each) => each.region === shape.region)
    ? choose(shape.region === region ? undefined : shape.region) : ranking.find(shape.name));
  const [values, clusters] = maps.figures;

  const actions = [
    region && h("button", { class: "primary", "data-key": "to-indicators", onclick: () => open("indicators") },
      message("page.situation.to_indicators", "Indicators for {name}", { name })),
    h("button", { class: "quiet", onclick: () => (delete source.files.map, space.refresh()) }, message("page.situation.other_map", "Another map")),
  ];
  return h("article", { class: "result" }, resultHeader(result, { title: context.title, actions, downloads }),
    values, answersView(result), warningsView(result), ranking.element, clusters,
    result.charts.moran && !result.charts.moran.spare && chartFigure(result, "moran"),
    result.tables.unmatched.total > 0 && tableSection(result, "unmatched"), notesView(result));
}
