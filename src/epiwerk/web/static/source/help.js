// What each option is for, in the words that its "?" unfolds.

import { message } from "../lib/language.js";

/** The glossary's term that goes with an option, or with a method. */
const TERMS = {
  population: "incidence", disease: "serial_interval", serial_interval: "serial_interval", report_delay: "report_delay",
  deaths: "case_fatality", layout: "panel", synth: "synthetic_control", did: "did",
};

const texts = () => ({
  sheet: message("page.about.sheet", "A workbook may hold several tables. One is read at a time."),
  column: message("page.about.column", "The column with the figures to analyse, such as cases or deaths."),
  region: message("page.about.region", "One region gets its own figures, its rank and a report. You can also click it in the table or on the map."),
  since: message("page.about.since", "Earlier data are left out. If empty, the file is used from its start."),
  until: message("page.about.until", "Later data are left out, so that you see the situation on this day."),
  counts: message("page.about.counts", "Whether each figure is new in its period, a sum since the start, or a level such as occupied beds."),
  population: message("page.about.population", "The number of inhabitants turns counts into figures per 100,000. A file of them needs a column of regions and one of inhabitants."),
  disease: message("page.about.disease", "The disease gives the serial interval. Without one, the answer tells the growth but no Rt."),
  by: message("page.about.by", "Sets the groups in a column side by side, such as ages, sexes or pathogens."),
  report_delay: message("page.about.report_delay", "The mean days from infection to the date in the file. With these and their spread, Rt is dated by infection."),
  exclude_years: message("page.about.exclude_years", "Unusual years would distort what counts as normal."),
  deaths: message("page.about.deaths", "Deaths in the same regions, from a second file."),
  history: message("page.about.history", "Earlier years of this or a related series teach the forecast the usual shape of a season. You can add several files."),
  signal: message("page.about.signal", "A present series for the same regions that may rise sooner, such as emergency visits or wastewater."),
  where: message("page.about.where", "Keeps only some rows, such as one age group or one disease."),
  date_column: message("page.about.date_column", "The date by which cases are counted, if the file has several, such as onset and report."),
  region_column: message("page.about.region_column", "The column that names the places, such as districts or states."),
  date_format: message("page.about.date_format", "Needed only if a date can be read in two ways, with the day or the month first."),
  week_kind: message("page.about.week_kind", "Weeks start on Monday in Europe, and on Sunday in American reports."),
  decimal: message("page.about.decimal", "Needed only if a comma or a point could also group thousands."),
  blanks: message("page.about.blanks", "Some offices leave a cell empty where there was no case."),
  duplicates: message("page.about.duplicates", "What to do with several rows for the same region and date."),
  encoding: message("page.about.encoding", "Try another if umlauts or accents look garbled."),
  map: message("page.about.map", "With a GeoJSON file, the neighbours of treated regions are left out, since the effect may reach them."),
  layout: message("page.about.layout", "A surveillance file holds counts by date and region."),
  unit: message("page.about.unit", "The column that names what is compared, such as states or schools."),
  time: message("page.about.time", "The column of years, weeks or dates."),
  outcome: message("page.about.outcome", "The figure that the measure was meant to change."),
  treated: message("page.about.treated", "A region that took the measure. The others serve for comparison."),
  start: message("page.about.start", "The first day or period in which the measure was in force."),
  scale: message("page.about.scale", "The level gives the effect in the outcome’s own unit. The logarithm and the rate ratio give it in percent, which suits counts that grow."),
  sum_over: message("page.about.sum_over", "Adds up the last periods first. With daily counts, a sum of seven evens out the weekdays."),
  controls: message("page.about.controls", "Whether regions that take the measure later may serve for comparison until then."),
  covariate: message("page.about.covariate", "Other columns that bear on the outcome, such as age or income."),
  cluster_by: message("page.about.cluster_by", "Units that share their ups and downs, such as the districts of a state, count as one for the interval."),
  weights: message("page.about.weights", "Lets large units count for more, as by their population."),
});

/** For `field` and `explanation`. */
export const optionAbout = (option) => ({ text: texts()[option], term: TERMS[option] });
