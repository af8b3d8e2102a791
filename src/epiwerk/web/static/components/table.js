// A table of a result, as its view describes it.

import { fill, h, keepingFocus } from "../lib/dom.js";
import { decimalsOf, formatDate, formatNumber, isDate } from "../lib/format.js";
import { message } from "../lib/language.js";

const FIRST_ROWS = 20;
const MORE_ROWS = 200;
const NAMES = new Set(["scenario", "region", "name", "measure", "unit", "location"]); // the user's own words

/** A value of a column as text. */
export function formatCell(value, { name, style, decimals, words = {} }) {
  if (value == null || typeof value === "number") return formatNumber(value, style, decimals);
  if (typeof value === "boolean") return value ? message("page.yes", "yes") : message("page.no", "no");
  if (Object.hasOwn(words, value)) return words[value];
  if (NAMES.has(name)) return String(value);
  return isDate(value) ? formatDate(value) : [value].flat().join(", ");
}

/** What a table's `row` shows in the column `name`. */
export const cellOf = ({ columns }, row, name) => formatCell(row[name], columns.find((column) => column.name === name));

/** The columns to show: those of the view that hold any value, with the most `decimals` that one of them needs. */
export function shownColumns({ columns, rows }) {
  const chosen = columns.some((column) => column.shown) ? columns.filter((column) => column.shown) : columns;
  return chosen.filter(({ name }) => rows.some((row) => row[name] != null))
    .map((column) => (["number", "day"].includes(column.style) ? { ...column, decimals: rows.reduce((most, row) => Math.max(most, decimalsOf(row[column.name])), 0) } : column));
}

/** The class of a column's cells. */
export const kindOf = (rows, name) => (rows.some((row) => typeof row[name] === "number") ? "number" : isDate(rows[0][name]) ? "short" : "words");

/** `decorate(row, index)` may give an element to stand before a row's name. */
export function tableView(table, { decorate } = {}) {
  const { rows } = table;
  if (!rows.length) return h("p", { class: "caption" }, message("page.no_rows", "None."));
  const columns = shownColumns(table);
  const kinds = columns.map(({ name }) => kindOf(rows, name));
  const [body, foot] = [h("tbody"), h("p", { class: "caption row" })];

  function line(row, index) {
    const [first, ...rest] = columns.map((column) => formatCell(row[column.name], column));
    return h("tr", {},
      h("th", { scope: "row", class: kinds[0] }, decorate?.(row, index), first),
      rest.map((text, place) => h("td", { class: kinds[place + 1], "data-column": columns[place + 1].name }, text)));
  }

  function extend(count) {
    const from = body.rows.length;
    body.append(...rows.slice(from, from + count).map((row, index) => line(row, from + index)));
    const [shown, total] = [body.rows.length, table.total ?? rows.length];
    fill(foot,
      shown < total && message("page.some_rows", "{shown} of {total} rows. The workbook holds them all.", { shown, total }),
      shown < rows.length && h("button", { class: "quiet", "data-key": "more-rows",
        onclick: () => keepingFocus(foot, () => extend(MORE_ROWS)) }, message("page.more_rows", "Show more")));
  }

  extend(rows.length <= 1.5 * FIRST_ROWS ? rows.length : FIRST_ROWS);
  const head = h("tr", {}, columns.map(({ label }, place) => h("th", { scope: "col", class: kinds[place] }, label)));
  return h("div", {},
    h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": table.title }, h("table", {}, h("thead", {}, head), body)),
    table.caption && h("p", { class: "caption" }, table.caption),
    foot);
}
