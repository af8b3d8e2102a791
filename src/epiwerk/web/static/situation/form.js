// The choices of the Situation view.

import { field, numberInput, select } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { locale, message, plural } from "../lib/language.js";
import { companionField, folded, optionField, readingFields, SERIES_OPTIONS } from "../source/form.js";
import { optionAbout } from "../source/help.js";
import { regionOptions } from "../source/source.js";

export const OTHER = "other";
const MOST_GROUPS = 31; // with a row of totals

const diseases = () => ({
  "covid-19": message("page.disease.covid_19", "COVID-19"),
  influenza: message("page.disease.influenza", "Influenza"),
  rsv: message("page.disease.rsv", "RSV"),
  measles: message("page.disease.measles", "Measles"),
  pertussis: message("page.disease.pertussis", "Pertussis"),
  mumps: message("page.disease.mumps", "Mumps"),
  rubella: message("page.disease.rubella", "Rubella"),
  varicella: message("page.disease.varicella", "Varicella"),
  norovirus: message("page.disease.norovirus", "Norovirus"),
  cholera: message("page.disease.cholera", "Cholera"),
  dengue: message("page.disease.dengue", "Dengue"),
  mpox: message("page.disease.mpox", "Mpox"),
  ebola: message("page.disease.ebola", "Ebola"),
  mers: message("page.disease.mers", "MERS"),
});

export const diseaseOptions = () => Object.entries(diseases()).sort(([, a], [, b]) => a.localeCompare(b, locale()));

const allRegions = (count) => plural("page.situation.all_regions", "All {n} region", "All {n} regions", count);

/** A typed population belongs to the region for which it was typed. */
const peopleKey = ({ region }) => `people.${region ?? ""}`;
export const typedPeople = (choices) => choices[peopleKey(choices)];

export function peopleInput({ choices }, onChange) {
  return numberInput({ value: typedPeople(choices), optional: true, "data-key": "people", onChange: (number) => ((choices[peopleKey(choices)] = number), onChange()) });
}

/** Two fields for the mean and the standard deviation in `pair`, which they change. */
function daysFields(pair, option, [mean, sd], space, optional) {
  const number = (label, index) => field(label, numberInput({
    value: pair[index], small: true, optional, "data-key": `${option}-${index}`, onChange: (days) => ((pair[index] = days), space.refresh()),
  }), null, index ? { text: message("page.situation.sd.about", "How much the days differ from case to case.") } : optionAbout(option));
  return h("div", { class: "pair" }, number(mean, 0), number(sd, 1));
}

/** `intervals` are the library's serial intervals, as {name, mean, sd, source}. */
function diseaseFields({ choices }, space, intervals) {
  const published = intervals.find(({ name }) => name === choices.disease);

  function choose(disease) {
    const { mean, sd } = published ?? intervals[0];
    Object.assign(choices, { serial: [mean, sd], disease: disease || undefined });
    space.refresh({ anew: true });
  }

  const options = [["", message("page.situation.disease.from_file", "If the file names a disease")], ...diseaseOptions(),
    [OTHER, message("page.situation.disease.other", "Another …")]];
  const help = published ? message("page.situation.disease.interval", "Rt assumes {days} days from one case to the next ({source}).", { days: published.mean, source: published.source })
    : choices.disease ? message("page.situation.disease.typed", "Give its serial interval: the days from one case to the next.")
      : message("page.situation.disease.needed", "Rt needs it.");
  return [
    optionField("disease", select({ options, value: choices.disease, onChange: choose, "data-key": "disease" }), help),
    choices.disease === OTHER && daysFields(choices.serial, "serial_interval",
      [message("page.situation.mean", "Mean (days)"), message("page.situation.sd", "Standard deviation")], space),
  ];
}

function comparisonField({ choices }, space, columns, regions) {
  const ofRegions = ({ values }) => values.some((value) => [regions[0]?.region, regions[0]?.name].includes(value));
  const names = columns.filter((column) => column.type === "text" && column.distinct > 1 && column.distinct <= MOST_GROUPS && !ofRegions(column)).map(({ name }) => name);
  const onChange = (name) => ((choices.by = name || undefined), space.refresh());
  const options = [["", message("page.situation.by.none", "No comparison")], ...names];
  return names.length > 0 && optionField("by", select({ options, value: choices.by, onChange, "data-key": "by" }));
}

export function situationForm({ source, space, overview, choose }, columns, intervals) {
  const { choices } = source;
  const { menu, span, more } = readingFields(source, space, columns);
  const regions = overview?.regions ?? [];
  const options = [["", allRegions(regions.length)], ...regionOptions(regions)];
  const lacking = regions.filter(({ population, total }) => population == null && !total);
  const typed = !source.files.population && lacking.some(({ region }) => region === choices.region || regions.length === 1);
  return [
    menu("sheet"), menu("column"),
    regions.length > 1 && optionField("region", select({ options, value: choices.region, onChange: (region) => choose(region, { stay: true }), "data-key": "region" })),
    span(overview?.dated ?? true), diseaseFields(source, space, intervals), comparisonField(source, space, columns, regions),
    typed && optionField("population", peopleInput(source, space.refresh),
      message("page.situation.people.help", "For figures per 100,000.")),
    (lacking.length > 0 || source.files.population) && companionField(source, space, "population"),
    folded("situation.analysis", message("page.situation.more", "More on the analysis"),
      daysFields((choices.delay ??= [null, null]), "report_delay",
        [message("page.situation.delay", "Delay (days)"), message("page.situation.delay_sd", "Its spread (days)")], space, true),
      companionField(source, space, "deaths")),
    more(["counts", ...SERIES_OPTIONS]),
  ];
}
