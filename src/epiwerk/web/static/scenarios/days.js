// Days of a run, which are dates to the user once the scenario has a start.

import { addDays, formatDate, formatNumber } from "../lib/format.js";
import { message } from "../lib/language.js";

const DAY_MS = 86_400_000;

export const numberedDay = (day) => message("page.scenarios.day", "day {day}", { day: formatNumber(day, "day") });

export const dayText = (form, day) => (form.start ? formatDate(addDays(form.start, day)) : numberedDay(day));

/** The day of the run on which an ISO date falls. */
export const dayOn = ({ start }, date) => Math.round((Date.parse(date) - Date.parse(start)) / DAY_MS);

/** A day as the file should have it. */
export const dayValue = (form, day) => (form.start && Number.isInteger(day) ? addDays(form.start, day) : day);
