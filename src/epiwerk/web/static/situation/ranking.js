// The table of all regions: to search, to sort, and to choose one from.

import { field } from "../components/fields.js";
import { formatCell, kindOf, shownColumns } from "../components/table.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { plainLetters } from "../lib/format.js";
import { locale, message, plural } from "../lib/language.js";

const FIRST_ROWS = 10;
const MORE_ROWS = 100;
const BOUND = /_(low|high)$/; // the workbook has the intervals, which would push the figures out of sight
const LEADING = ["name", "rank", "incidence_7d", "level_per_100k"]; // what a phone has room for

let order = null; // {name, down}, kept while the choices change

/** Rows in the chosen order. Those without a value come last in both directions. */
function sorted(rows, columns) {
  const column = columns.find(({ name }) => name === order?.name);
  if (!column) return rows;
  const letters = new Intl.Collator(locale(), { numeric: true });
  const key = (row) => column.words?.[row[column.name]] ?? row[column.name];
  const compare = (a, b) => (typeof a === "number" ? a - b : letters.compare(a, b));
  const known = rows.filter((row) => key(row) != null).sort((a, b) => compare(key(a), key(b)) * (order.down ? -1 : 1));
  return [...known, ...rows.filter((row) => key(row) == null)];
}

/**
 * `table` is the library's `latest`. The region `chosen` stands on top, beside the row `whole` if there is one.
 * `onChoose` gets a region. Gives the `element`, and `find(text)`, which searches for that.
 */
export function rankingView(table, { chosen, whole, onChoose }) {
  const columns = shownColumns(table).filter(({ name }) => !BOUND.test(name)).sort((a, b) => LEADING.includes(b.name) - LEADING.includes(a.name));
  const kinds = columns.map(({ name }) => kindOf(table.rows, name));
  const [head, body, foot] = [h("tr"), h("tbody"), h("p", { class: "caption row" })];
  const count = h("span", { role: "status" });
  const search = h("input", { type: "search", autocomplete: "off", "data-key": "find-region",
    placeholder: message("page.situation.find.hint", "Name or code"), oninput: () => show(),
    onkeydown: ({ key }) => key === "Enter" && found().length === 1 && onChoose(found()[0].region) });

  function found() {
    const words = plainLetters(search.value).split(/\s+/);
    return sorted(table.rows, columns).filter(({ name, region }) => words.every((word) => plainLetters(`${name} ${region}`).includes(word)));
  }

  function line(row, { fixed = false } = {}) {
    const [name, ...rest] = columns.map((column) => formatCell(row[column.name], column));
    return h("tr", { "aria-current": row.region === chosen && "true", onclick: !fixed && (() => onChoose(row.region)) },
      h("th", { scope: "row", class: kinds[0] }, fixed ? name : h("button", { "data-key": `region:${row.region}` }, name)),
      rest.map((text, place) => h("td", { class: kinds[place + 1], "data-column": columns[place + 1].name }, text)));
  }

  function heading({ name, label }, place) {
    const first = kinds[place] === "number" && name !== "rank"; // the highest first
    const sort = () => ((order = { name, down: order?.name === name ? !order.down : first }), keepingFocus(head, show));
    return h("th", { scope: "col", class: kinds[place], "aria-sort": order?.name === name && (order.down ? "descending" : "ascending") },
      h("button", { "data-key": `sort:${name}`, onclick: sort }, label));
  }

  function show(most = FIRST_ROWS) {
    const rows = found();
    const shown = rows.length <= 1.5 * most ? rows.length : most;
    fill(head, columns.map(heading));
    fill(body, rows.slice(0, shown).map((row) => line(row)));
    fill(count, rows.length ? (shown < table.total && plural("page.situation.some_regions", "{shown} of {n} region.", "{shown} of {n} regions.", table.total, { shown }))
      : message("page.situation.find.none", "No region has this name or code."));
    foot.querySelector("button")?.remove();
    if (shown < rows.length) foot.append(h("button", { class: "quiet", "data-key": "more-rows",
      onclick: () => keepingFocus(foot, () => show(shown + MORE_ROWS)) }, message("page.more_rows", "Show more")));
  }

  function find(text) {
    search.value = text;
    show();
    search.focus();
  }

  const own = table.rows.find(({ region }) => region === chosen);
  const pinned = own && h("tbody", { class: "pinned" }, line(own, { fixed: true }), whole && whole.region !== chosen && line(whole, { fixed: true }));
  const finder = table.rows.length > FIRST_ROWS && field(message("page.situation.find", "Find a region"), search);
  const title = message("page.situation.ranking", "All regions compared");
  foot.append(count);
  show();
  const element = h("section", { class: "ranking", "data-table": "latest" },
    h("div", { class: "spread" }, h("div", {}, h("h3", {}, title),
      h("p", { class: "caption no-print" }, message("page.situation.ranking.help", "Click a region to choose it, or a heading to sort."))), finder),
    h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": title }, h("table", {}, h("thead", {}, head), pinned, body)),
    foot, table.caption && h("details", { class: "caption no-print" }, h("summary", {}, message("page.situation.ranking.about", "About these figures")), table.caption));
  return { element, find };
}
