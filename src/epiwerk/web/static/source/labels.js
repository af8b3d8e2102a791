// What the options for reading a file, and their choices, are called.

import { message } from "../lib/language.js";

export const optionLabel = (option) => ({
  sheet: message("page.source.option.sheet", "Sheet"),
  column: message("page.source.option.column", "Column of values"),
  region: message("page.source.option.region", "Region"),
  since: message("page.source.option.since", "From"),
  until: message("page.source.option.until", "To"),
  counts: message("page.source.option.counts", "Kind of counts"),
  population: message("page.source.option.population", "Population"),
  serial_interval: message("page.source.option.serial_interval", "Serial interval"),
  disease: message("page.situation.fit.disease", "Disease"),
  set: message("page.situation.fit.assumptions", "Assumptions"),
  by: message("page.source.option.by", "Compare by"),
  report_delay: message("page.situation.delay", "Delay (days)"),
  exclude_years: message("page.source.option.exclude_years", "Years left out"),
  deaths: message("page.source.option.deaths", "Deaths"),
  history: message("page.source.option.history", "Former seasons"),
  signal: message("page.source.option.signal", "Early signal"),
  where: message("page.source.option.where", "Only rows with"),
  date_column: message("page.source.option.date_column", "Column of dates"),
  region_column: message("page.source.option.region_column", "Column of regions"),
  date_format: message("page.source.option.date_format", "Date format"),
  week_kind: message("page.source.option.week_kind", "Weeks"),
  decimal: message("page.source.option.decimal", "Decimal mark"),
  blanks: message("page.source.option.blanks", "Empty cells"),
  duplicates: message("page.source.option.duplicates", "Duplicate rows"),
  encoding: message("page.source.option.encoding", "Text encoding"),
  map: message("page.source.option.map", "Map"),
  unit: message("page.source.option.unit", "Column of units"),
  time: message("page.source.option.time", "Column of periods"),
  outcome: message("page.source.option.outcome", "Outcome"),
  treated: message("page.source.option.treated", "Treatment"),
  scale: message("page.source.option.scale", "Scale"),
  sum_over: message("page.source.option.sum_over", "Sum over"),
  exclude: message("page.source.option.exclude", "Leave out"),
  controls: message("page.source.option.controls", "Controls"),
  covariate: message("page.source.option.covariate", "Adjust for"),
  cluster_by: message("page.source.option.cluster_by", "Cluster errors by"),
  weights: message("page.source.option.weights", "Weights"),
})[option];

/** The question that asks for an option. */
export const questionFor = (option) => ({
  sheet: message("page.source.ask.sheet", "Which sheet?"),
  column: message("page.source.ask.column", "Which column holds the values?"),
  date_column: message("page.source.ask.date_column", "Which column holds the dates?"),
  date_format: message("page.source.ask.date_format", "How are the dates written?"),
  counts: message("page.source.ask.counts", "What kind of counts are these?"),
  where: message("page.source.ask.where", "Which rows?"),
  decimal: message("page.source.ask.decimal", "Which mark is the decimal one?"),
})[option] ?? message("page.source.ask", "How should this be read?");

const fixedChoices = () => ({
  column: {
    rows: message("page.source.column.rows", "Each row is one case"),
  },
  counts: {
    new: message("page.source.counts.new", "New in each period"),
    cumulative: message("page.source.counts.cumulative", "Running total"),
    current: message("page.source.counts.current", "Current level, such as beds"),
  },
  date_format: {
    dmy: message("page.source.date_format.dmy", "Day first"),
    mdy: message("page.source.date_format.mdy", "Month first"),
    ymd: message("page.source.date_format.ymd", "Year first"),
    week: message("page.source.date_format.week", "Year and week"),
    month: message("page.source.date_format.month", "Year and month"),
    excel: message("page.source.date_format.excel", "Spreadsheet serial numbers"),
    number: message("page.source.date_format.number", "Day numbers"),
  },
  decimal: {
    point: message("page.source.decimal.point", "Point, as in {example}", { example: "1,234.5" }),
    comma: message("page.source.decimal.comma", "Comma, as in {example}", { example: "1.234,5" }),
  },
  week_kind: {
    iso: message("page.source.week_kind.iso", "ISO weeks, from Monday"),
    mmwr: message("page.source.week_kind.mmwr", "MMWR weeks, from Sunday"),
    starting: message("page.source.week_kind.starting", "Starting on the date"),
    ending: message("page.source.week_kind.ending", "Ending on the date"),
  },
  blanks: {
    missing: message("page.source.blanks.missing", "Are unknown"),
    zero: message("page.source.blanks.zero", "Are zero"),
  },
  duplicates: {
    add: message("page.source.duplicates.add", "Add them up"),
    first: message("page.source.duplicates.first", "Keep the first"),
    last: message("page.source.duplicates.last", "Keep the last"),
  },
});

export function choiceLabel(option, choice) {
  if (option === "where") return choice.endsWith("=*") ? message("page.source.sum_of_all",
    "{column}: sum of all", { column: choice.slice(0, -2) }) : choice.replace("=", ": ");
  const labels = fixedChoices()[option] ?? {};
  return Object.hasOwn(labels, choice) ? labels[choice] : choice;
}
