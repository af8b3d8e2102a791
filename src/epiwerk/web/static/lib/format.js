// Numbers and dates as people write and read them. Dates are calendar days, so all of them are in UTC.

import { languages, locale } from "./language.js";

const MISSING = "–";
const DAY_MS = 86_400_000;
const formats = new Map();

function write(value, options) {
  const key = locale() + JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(locale(), { signDisplay: "negative", useGrouping: true, numberingSystem: "latn", ...options }));
  return formats.get(key).format(value);
}

const fixed = (digits) => ({ minimumFractionDigits: digits, maximumFractionDigits: digits });

function percent(share) {
  const size = Math.abs(share);
  if (size > 0 && size < 1e-6) return share > 0 ? `<${percent(1e-6)}` : percent(0);
  if (share >= 0.9995 && share < 1 - 1e-11) return `>${percent(0.999)}`;
  return write(share, { style: "percent", ...(size > 0 && size < 0.001 ? { maximumSignificantDigits: 2 } : fixed(1)) });
}

/** How many decimals a number has when written to four digits. */
export const decimalsOf = (value) => (typeof value === "number" && /\.(\d+)$/.exec(Number(value.toPrecision(4)))?.[1].length) || 0;

/** A number in one of the library's styles: number, count, share, ratio, day or plain. Zeros fill up to `decimals`, within four digits. */
export function formatNumber(value, style = "number", decimals = 0) {
  if (value == null || Number.isNaN(value)) return MISSING;
  const size = Math.abs(value);
  if (style === "share") return percent(value);
  if (style === "ratio") return write(value, fixed(2));
  if (style === "day") return write(value, { minimumFractionDigits: Math.min(1, decimals), maximumFractionDigits: 1, useGrouping: false });
  if (style === "plain") return write(value, { maximumSignificantDigits: 15, useGrouping: false });
  if (size >= 1e15 || (style !== "count" && size > 0 && size < 1e-5)) {
    return write(value, { notation: "scientific", maximumSignificantDigits: 3 }).toLowerCase();
  }
  if (style === "count" || size >= 1000) return write(value, fixed(0));
  const room = size ? 3 - Math.floor(Math.log10(size)) : 0;
  return write(value, fixed(Math.max(decimalsOf(value), Math.min(decimals, room))));
}

/** A number for an input field, which `parseNumber` reads back. */
export function formatInput(value, digits = 6) {
  if (value == null) return "";
  if (Math.abs(value) >= 10_000) return write(value, { maximumFractionDigits: 0 });
  return write(value, { maximumSignificantDigits: digits, useGrouping: false });
}

/**
 * What was typed as a number, or NaN. A comma or a point is a decimal mark, unless it groups thousands: when it
 * stands several times, before the other mark, or as the language's own separator in the likes of 12,500.
 * With `small`, where thousands make no sense, a lone mark is always decimal. A closing % divides by 100.
 */
export function parseNumber(typed, { small = false } = {}) {
  let text = typed.replace(/[\s_'’]/g, "").replace("−", "-");
  if (text.endsWith("%")) return Number((parseNumber(text.slice(0, -1), { small: true }) / 100).toPrecision(15));
  const [, mark, more, rest] = /^[+-]?[1-9]\d{0,2}([.,])\d{3}((?:\1\d{3})*)((?!\1)[.,]\d*)?$/.exec(text) ?? [];
  if (mark && (more || rest || (!small && mark === write(1000, {})[1]))) text = text.replaceAll(mark, "");
  text = text.replace(",", ".");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text)) ? Number(text) : NaN;
}

const decimalMark = () => write(0.5, {})[1];
const callsFunction = (expression) => /[\p{L}\d_]\s*\(/u.test(expression); // whose commas part its arguments

/** An expression of a scenario file with the language's decimal mark, where `parseExpression` can read that back. */
export const formatExpression = (text) => (callsFunction(text) ? text : text.replace(/(?<![\p{L}_.]\d*)(\d+)\.(?=\d)/gu, `$1${decimalMark()}`));

/** A typed expression as the file needs it, with a point for each decimal `mark`, and without marks of `thousands`. */
export function parseExpression(typed, mark = decimalMark(), { thousands = false } = {}) {
  if (callsFunction(typed)) return typed;
  const ungrouped = thousands ? typed.replace(/(?<![\p{L}\d_.])\d[\d.,]*\d/gu, (text) => String(parseNumber(text) || text)) : typed;
  return ungrouped.replace(/(?<=\d)\D(?=\d)/g, (sign) => (sign === mark ? "." : sign));
}

const midnight = (iso) => Date.parse(`${iso.slice(0, 10)}T00:00:00Z`);

export const isDate = (value) => typeof value === "string" && /^\d{4}-\d\d-\d\d([T ]00:00:00)?$/.test(value) && !Number.isNaN(midnight(value));

const dateFormat = (options, tag = locale()) => new Intl.DateTimeFormat(tag, { timeZone: "UTC", calendar: "gregory", numberingSystem: "latn", ...options });

/** An ISO date as the language writes it, such as 4 Mar 2021. */
export function formatDate(iso) {
  if (!iso) return MISSING;
  if (!formats.has(locale())) formats.set(locale(), dateFormat({ dateStyle: "medium" }));
  return formats.get(locale()).format(midnight(iso));
}

export const addDays = (iso, days) => new Date(midnight(iso) + Math.floor(days) * DAY_MS).toISOString().slice(0, 10);

const tokens = (text) => text.toLowerCase().match(/\d+|[\p{L}\p{M}]+/gu) ?? [];
const dateParts = (options, month, tag) => dateFormat(options, tag).formatToParts(Date.UTC(2021, month, 4));

/** The number of the one month whose name starts so, in the page's language or else in English; 0 if there is none. */
function monthNamed(start) {
  const fits = (tag) => (month) => ["long", "short"].flatMap((length) => [{ month: length }, { month: length, day: "numeric" }])
    .some((options) => dateParts(options, month - 1, tag).some(({ type, value }) => type === "month" && tokens(value)[0].startsWith(start)));
  const months = Array.from({ length: 12 }, (_, index) => index + 1);
  return [locale(), languages[0].code].map((tag) => months.filter(fits(tag))).find((found) => found.length === 1)?.[0] ?? 0;
}

/** The ISO date for 2021-03-04, 4.3.2021, 4/3/2021 or 4 March 2021, with day and month in the language's order; else null. */
export function parseDate(typed) {
  const own = ["medium", "long"].flatMap((dateStyle) => dateParts({ dateStyle }, 2));
  const fillers = own.filter(({ type }) => type === "literal").flatMap(({ value }) => tokens(value));
  const parts = tokens(typed).filter((part) => !fillers.includes(part));
  if (parts.length !== 3) return null;
  const monthFirst = own.find(({ type }) => type !== "literal").type === "month" && /^\d/.test(parts[1]);
  const [day, name, year] = /^\d{4}$/.test(parts[0]) ? parts.toReversed() : monthFirst ? [parts[1], parts[0], parts[2]] : parts;
  if (!/^\d{4}$/.test(year)) return null;
  const month = /^\d+$/.test(name) ? name : String(monthNamed(name));
  const iso = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
  return isDate(iso) && addDays(iso, 0) === iso ? iso : null;
}

/** Text as a search compares it: "Münster" is found by "munster" and by "Muenster". */
export const plainLetters = (text) =>
  text.trim().toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ß", "ss").replace(/([aou])e/g, "$1");
