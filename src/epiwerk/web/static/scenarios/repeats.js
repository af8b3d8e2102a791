// How often a measure or an event comes round.

import { select } from "../components/fields.js";
import { message, plural } from "../lib/language.js";

const YEAR = 365;
const USUAL = [7, 14, 28, YEAR, 2 * YEAR, 4 * YEAR];

export function repeatText({ every }) {
  if (!every) return "";
  if (every === YEAR) return message("page.scenarios.yearly", "every year");
  if (every === 7) return message("page.scenarios.weekly", "every week");
  if (every % YEAR === 0) return message("page.scenarios.every_years", "every {n} years", { n: every / YEAR });
  if (every % 7 === 0) return message("page.scenarios.every_weeks", "every {n} weeks", { n: every / 7 });
  return plural("page.scenarios.every_days", "every {n} day", "every {n} days", every);
}

/** `onChange` gets the file's value for `every`, or null. Whole years are written so that they keep to the calendar. */
export function repeatSelect({ every }, { onChange, ...attributes }) {
  const periods = [...new Set([...USUAL, ...(every ? [every] : [])])].sort((one, other) => one - other);
  return select({
    ...attributes, value: String(every ?? ""),
    options: [["", message("page.scenarios.once", "no")], ...periods.map((days) => [String(days), repeatText({ every: days })])],
    onChange: (days) => onChange(!days ? null : days % YEAR ? Number(days) : `${days / YEAR} * year`, Number(days)),
  });
}
