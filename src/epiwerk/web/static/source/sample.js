// Made-up data to try the page with. Seeds are fixed, so everybody sees the same.

import { addDays } from "../lib/format.js";
import { message } from "../lib/language.js";

const [FIRST, DAYS, START_DAY] = ["2024-01-01", 168, 126];
const STEMS = ["Alder", "Birch", "Elm", "Hazel", "Maple", "Oak"];
const ENDINGS = ["bridge", "field", "ford", "haven"];
const WEEKDAYS = [0.9, 1.15, 1.15, 1.1, 1.05, 0.9, 0.75];
const CUT = 0.4; // of the cases, reached within two weeks
const WEEKS = 393;
const AGES = { "0-14": [0.15, 2.2], "15-64": [0.6, 0.7], "65+": [0.25, 1] }; // the share of people, and the relative risk
const LAST_DAY = 62; // of the outbreak

export const SAMPLE_MEASURE = { unit: "Hazelfield", start: addDays(FIRST, START_DAY) };

const districts = ENDINGS.flatMap((ending, row) => STEMS.map((stem, column) => ({ name: stem + ending, row, column })));
const bell = (day, peak, width) => Math.exp(-(((day - peak) / width) ** 2) / 2);

const table = (header, lines) => [header, ...lines, ""].join("\n");

function chance(seed) {
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, count: (mean) => Math.max(0, Math.round(mean + Math.sqrt(mean) * normal())) };
}

/** Daily cases in 24 districts, one of which takes a measure. */
function cases() {
  const { uniform, count } = chance(2024);
  const lines = districts.flatMap(({ name, row, column }) => {
    const people = 1000 * Math.round(120 + 280 * uniform());
    const level = (0.65 + 0.09 * column + 0.07 * row) * (0.9 + 0.2 * uniform());
    return Array.from({ length: DAYS }, (_, day) => {
      const waves = 2 + 22 * bell(day, 42 + 2 * row, 18) + 26 * bell(day, 185, 32);
      const left = name === SAMPLE_MEASURE.unit ? 1 - CUT * Math.min(1, Math.max(0, day - START_DAY) / 14) : 1;
      const mean = (people / 1e5) * level * waves * left * WEEKDAYS[day % 7];
      return [addDays(FIRST, day), name, count(mean), people].join();
    });
  });
  return table(message("page.sample.header.cases", "date,district,new cases,population"), lines);
}

function hexagon({ name, row, column }) {
  const corners = [[0, 2], [1, 1], [1, -1], [0, -2], [-1, -1], [-1, 1], [0, 2]];
  const ring = corners.map(([x, y]) => [8660 * (2 * column + (row % 2) + x), 5000 * (y - 3 * row)]);
  return { type: "Feature", properties: { name }, geometry: { type: "Polygon", coordinates: [ring] } };
}

/** Weekly counts by age in six districts. The last winter is early, and highest in one of them. */
function seasons() {
  const { uniform, count } = chance(2012);
  const winters = Array.from({ length: 8 }, (_, year) => ({ peak: 52.18 * year + (year < 7 ? 29 + 5 * uniform() : 29), size: 0.6 + 0.8 * uniform() }));
  const lines = districts.slice(0, 6).flatMap(({ name, column }) => Object.entries(AGES).flatMap(([age, [share, risk]]) => {
    const people = share * (200_000 + 30_000 * column);
    return Array.from({ length: WEEKS }, (_, week) => {
      const waves = winters.reduce((sum, { peak, size }) => sum + 90 * size * bell(week, peak, 3.5), 3);
      const surge = name === "Elmbridge" ? 1 + 1.5 * bell(week, WEEKS, 2) : 1;
      return [addDays("2012-07-08", 7 * week), name, age, count((people / 1e5) * risk * waves * surge), people].join();
    });
  }));
  return table(message("page.sample.header.seasons", "week ending,district,age group,new cases,population"), lines);
}

/** Chains of infection, which a measure slows after five weeks. Cases that are not yet reported are missing. */
function outbreak() {
  const { uniform, normal, count } = chance(7);
  const days = (median, spread) => Math.round(median * Math.exp(spread * normal()));
  const cases = Array.from({ length: 6 }, (_, onset) => ({ onset, infector: "" }));
  for (let id = 0; id < cases.length; id++) {
    const infected = count((cases[id].onset < 35 ? 1.5 : 0.6) * -Math.log(uniform()));
    const onsets = Array.from({ length: infected }, () => cases[id].onset + days(6, 0.4));
    cases.push(...onsets.filter((onset) => onset <= LAST_DAY).map((onset) => ({ onset, infector: `C${id + 1}` })));
  }
  const lines = cases.flatMap(({ onset, infector }, id) => {
    const [reported, age] = [onset + days(2.5, 0.6), Math.floor(90 * uniform())];
    const outcome = onset > LAST_DAY - 10 ? "" : uniform() < 0.15 * (age / 90) ** 3 ? "died" : "recovered";
    const dates = [onset, reported].map((day) => addDays(FIRST, day));
    return reported > LAST_DAY ? [] : [`C${id + 1}`, infector, ...dates, age, uniform() < 0.5 ? "female" : "male", outcome].join();
  });
  return table(message("page.sample.header.outbreak", "case id,infector,date of onset,date of report,age,sex,outcome"), lines);
}

export class MadeUpFile extends File {}

/** What is said above the results of made-up data, and in their reports. */
export const madeUpNote = ({ files }) => (files.file?.madeUp
  ? message("page.sample.note", "These data are made up. They describe no real place or person.") : undefined);

const madeUp = (name, text) => new MadeUpFile([text], name);
export const sampleCases = () => madeUp(`${message("page.sample.file.cases", "made-up-cases")}.csv`, cases());
export const sampleSeasons = () => madeUp(`${message("page.sample.file.seasons", "made-up-influenza")}.csv`, seasons());
export const sampleOutbreak = () => madeUp(`${message("page.sample.file.outbreak", "made-up-outbreak")}.csv`, outbreak());
export const sampleMap = () => madeUp(`${message("page.sample.file.map", "made-up-districts")}.geojson`,
  JSON.stringify({ type: "FeatureCollection", features: districts.map(hexagon) }));
