// Made-up data to try the page with: daily cases in 24 districts, and their map. One district takes a measure.

import { addDays } from "../lib/format.js";

const [FIRST, DAYS, START_DAY] = ["2024-01-01", 168, 126];
const STEMS = ["Alder", "Birch", "Elm", "Hazel", "Maple", "Oak"];
const ENDINGS = ["bridge", "field", "ford", "haven"];
const WEEKDAYS = [0.9, 1.15, 1.15, 1.1, 1.05, 0.9, 0.75];
const CUT = 0.4; // of the cases, reached within two weeks

export const SAMPLE_MEASURE = { unit: "Hazelfield", start: addDays(FIRST, START_DAY) };

const districts = ENDINGS.flatMap((ending, row) => STEMS.map((stem, column) => ({ name: stem + ending, row, column })));
const bell = (day, peak, width) => Math.exp(-(((day - peak) / width) ** 2) / 2);

function cases() {
  let seed = 2024;
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const lines = districts.flatMap(({ name, row, column }) => {
    const people = 1000 * Math.round(120 + 280 * uniform());
    const level = (0.65 + 0.09 * column + 0.07 * row) * (0.9 + 0.2 * uniform());
    return Array.from({ length: DAYS }, (_, day) => {
      const waves = 2 + 22 * bell(day, 42 + 2 * row, 18) + 26 * bell(day, 185, 32);
      const left = name === SAMPLE_MEASURE.unit ? 1 - CUT * Math.min(1, Math.max(0, day - START_DAY) / 14) : 1;
      const mean = (people / 1e5) * level * waves * left * WEEKDAYS[day % 7];
      return [addDays(FIRST, day), name, Math.max(0, Math.round(mean + Math.sqrt(mean) * normal())), people].join();
    });
  });
  return ["date,district,new_cases,population", ...lines, ""].join("\n");
}

function hexagon({ name, row, column }) {
  const corners = [[0, 2], [1, 1], [1, -1], [0, -2], [-1, -1], [-1, 1], [0, 2]];
  const ring = corners.map(([x, y]) => [8660 * (2 * column + (row % 2) + x), 5000 * (y - 3 * row)]);
  return { type: "Feature", properties: { name }, geometry: { type: "Polygon", coordinates: [ring] } };
}

export const sampleCases = () => new File([cases()], "made-up-cases.csv");
export const sampleMap = () => new File([JSON.stringify({ type: "FeatureCollection", features: districts.map(hexagon) })], "made-up-districts.geojson");
