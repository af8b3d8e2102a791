// The menu of downloads, with the words that the sender puts on a report.

import { download } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { recall, remember } from "../lib/storage.js";
import { field } from "./fields.js";
import { printPage } from "./figure.js";
import { formatMenu } from "./menu.js";

const WITH_COVER = ["brief", "html", "xlsx"];
const [MOST_IN_LINE, MOST_IN_COMMENT] = [200, 3000];

// By headline, so that what was written on one district never heads the report on another.
const written = new Map();

function coverFields(own, headline, joining) {
  const keep = (name) => ({ target }) => (own[name] = target.value);
  const line = (name, attributes) => h("input", { type: "text", maxlength: MOST_IN_LINE, "data-cover": name, ...attributes });
  return [
    field(message("page.cover.title", "Title of the report"), line("title", { value: own.title, placeholder: headline, oninput: keep("title") })),
    field(message("page.cover.author", "Author"), line("author", { value: recall("author", { lasting: true }),
      placeholder: message("page.cover.author.hint", "Your name or office"), oninput: ({ target }) => remember("author", target.value, { lasting: true }) })),
    field(message("page.cover.comment", "Comment"), h("textarea", { rows: 2, maxlength: MOST_IN_COMMENT, "data-cover": "comment", value: own.comment,
      placeholder: message("page.cover.comment.hint", "Stands on the first page"), oninput: keep("comment") })),
    joining && h("label", { class: "check" },
      h("input", { type: "checkbox", "data-cover": "joined", checked: own.joined, onchange: ({ target }) => (own.joined = target.checked) }), joining),
  ];
}

/**
 * `save(format, cover, joined)` does the work, and may throw an ApiError; `cover` is for `download`. `headline()` gives the
 * report's own title, and `comment` a first comment. With the label `joining`, a box asks for a second result.
 */
export function downloadMenu(formats, save, { headline = () => "", comment, joining } = {}) {
  const own = () => written.get(headline()) ?? written.set(headline(), { comment }).get(headline());
  const above = h("div", { class: "stack cover" });

  function withCover(format) {
    const { joined, ...words } = own();
    if (!WITH_COVER.includes(format)) return save(format);
    const cover = { ...words, author: recall("author", { lasting: true }), ...(format === "brief" && { name: format }) };
    return save(format === "brief" ? "html" : format, cover, Boolean(joining && joined));
  }

  const offered = formats.flatMap((format) => (format === "html" ? ["brief", format] : format));
  const below = h("button", { onclick: () => ((menu.open = false), printPage()) }, message("page.print", "Print this page"));
  const menu = formatMenu(message("page.download", "Download"), offered, withCover, { above, below });
  menu.classList.add("downloads");
  menu.querySelector("summary").addEventListener("click", () => menu.open || fill(above, coverFields(own(), headline(), joining)));
  return menu;
}

/**
 * The downloads of a result: report, workbook, main table and main `chart`. `gather(joined)` may give other results to
 * save in its place; several share a report. Further options are those of `downloadMenu`.
 */
export function resultDownloads(result, { gather = () => [result], chart, ...options } = {}) {
  const pictures = Object.keys(result.charts).length ? ["png", "svg"] : [];

  async function save(format, cover, joined) {
    const [first, ...others] = await gather(joined);
    return download(first, format, pictures.includes(format) ? chart : undefined, { ...cover, also: others.map(({ id }) => id) });
  }

  return downloadMenu([...(result.scenario ? ["toml"] : []), "html", "xlsx", "csv", ...pictures], save, { headline: () => result.headline, ...options });
}
