// Preparing a Vega-Lite specification for the page: its language, and the parts that can change in a drawn chart.

import { language, phrase } from "./language.js";

const isObject = (value) => value !== null && typeof value === "object";
const isRows = (key, value) => key === "data" && Array.isArray(value?.values);

/** A copy in which `change(key, value, path)` has replaced each part for which it gives something. */
function rewrite(node, change, path = []) {
  if (!isObject(node)) return node;
  const entries = Object.entries(node).map(([key, value]) => [key, change(key, value, path) ?? rewrite(value, change, [...path, key])]);
  return Array.isArray(node) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

const LABELS = ["label", "row", "linear", "log", "name", "text"];
const TIPS = { Date: "Datum", Day: "Tag", Value: "Wert", From: "Von", Until: "Bis" };
const words = (value) => (typeof value === "string" ? phrase(value) : value);
const translatedRow = (row) => (isObject(row) ? { ...row, ...Object.fromEntries(LABELS.filter((key) => key in row).map((key) => [key, words(row[key])])) } : row);

/** Titles, legends, labels and tooltips in the page's language. */
export function translated(spec) {
  if (language() === "en") return spec;
  return rewrite(spec, (key, value, path) => {
    if (key === "data" || key === "datasets") return isRows(key, value) ? { ...value, values: value.values.map(translatedRow) } : value;
    if (value?.name === "legend_names") return { ...value, value: value.value.map(words) };
    if (typeof value !== "string") return undefined;
    if (key === "title" || (key === "name" && path.at(-1) === "bind")) return phrase(value.trim());
    if (!["expr", "labelExpr", "calculate"].includes(key)) return undefined;
    return value.replaceAll("%-d %b", "%-d. %b").replaceAll("' to '", "' bis '").replace(/, (Date|Day|Value|From|Until):/g, (_, name) => `, ${TIPS[name]}:`);
  });
}

/**
 * Split a specification into its `frame` and what a slider changes: the `rows` of each data set, and the `signals`
 * that hold the range and ticks of the value axis. Two charts with equal frames differ only in these.
 */
export function split(spec) {
  const [rows, signals] = [{}, {}];

  function signal(role, value) {
    let name = `live_${role}`;
    while (name in signals && String(signals[name]) !== String(value)) name += "_";
    signals[name] = value;
    return name;
  }

  function change(key, value, path) {
    if (isRows(key, value) && !value.format && !value.name) {
      const name = `rows_${Object.keys(rows).length}`;
      rows[name] = value.values;
      return { name };
    }
    if (key === "data" || key === "datasets") return value;
    const floor = key === "filter" && /^(!log_scale \|\| datum\.y >= )([\d.e+-]+)$/.exec(value);
    if (floor) return floor[1] + signal("floor", Number(floor[2]));
    const at = path.lastIndexOf("encoding");
    if (at < 0 || path[at + 1] !== "y" || !spec.layer) return undefined;
    const role = [...path.slice(at + 2), key].join("_");
    const either = key === "expr" && /^log_scale \? ([[\]\d.e+\-, ]+) : ([[\]\d.e+\-, ]+)$/.exec(value);
    if (either) return `log_scale ? ${signal(`${role}_log`, JSON.parse(either[1]))} : ${signal(role, JSON.parse(either[2]))}`;
    const ticks = ["axis_values", "scale_domain"].includes(role) && Array.isArray(value) && value.every(Number.isFinite);
    return ticks ? { expr: signal(role, value) } : undefined;
  }

  return { frame: JSON.stringify(rewrite(spec, change)), rows, signals };
}

/** The specification that `split` took apart. */
export function joined({ frame, rows, signals }) {
  const spec = JSON.parse(frame);
  spec.datasets = { ...spec.datasets, ...structuredClone(rows) };
  spec.params = [...Object.entries(signals).map(([name, value]) => ({ name, value })), ...(spec.params ?? [])];
  return spec;
}

/** The options of vegaEmbed that write numbers and dates in the page's language. */
export function chartLocale() {
  const german = language() === "de";
  const names = (count, date, options) => {
    const format = new Intl.DateTimeFormat(german ? "de" : "en", { ...options, timeZone: "UTC" });
    return Array.from({ length: count }, (_, index) => format.format(date(index)));
  };
  const days = (weekday) => names(7, (index) => Date.UTC(2023, 0, 1 + index), { weekday });
  const months = (month) => names(12, (index) => Date.UTC(2023, index, 1), { month });
  return {
    formatLocale: { decimal: german ? "," : ".", thousands: german ? "." : ",", grouping: [3], currency: ["", ""], percent: german ? "\u00a0%" : "%" },
    timeFormatLocale: {
      dateTime: "%x %X", date: german ? "%d.%m.%Y" : "%-d %b %Y", time: "%H:%M:%S", periods: ["AM", "PM"],
      days: days("long"), shortDays: days("short"), months: months("long"), shortMonths: months("short"),
    },
  };
}
