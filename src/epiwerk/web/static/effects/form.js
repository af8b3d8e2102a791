// The choices of the Effects view.

import { field, select } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { t } from "../words/effects.js";
import { t as shared } from "../words/source.js";
import { folded, group, listField, momentInput, readingFields, SERIES_OPTIONS } from "../source/form.js";

const SCALES = ["level", "log", "growth", "poisson"];
const SUMS = ["", "7", "14", "all"];

/** The last argument is what the file offers. */
export function effectsForm(source, space, { columns, units, dated, periods }) {
  const { choices } = source;
  const [panel, did] = [choices.layout === "panel", choices.method === "did"];
  const reading = readingFields(source, space, columns);
  const names = (type) => columns.filter((column) => !type || column.type === type).map(({ name }) => [name, name]);
  const words = (key, values) => values.map((value) => [value, t(`${key}.${value}`)]);
  const none = (label) => ["", t(label)];

  function change(changes) {
    Object.assign(choices, changes);
    if (choices.method === "synth" && choices.scale === "poisson") choices.scale = "level";
    space.refresh({ anew: true });
  }

  const menu = (key, options, { label = shared(`option.${key}`), help, also } = {}) =>
    field(label, select({ options, value: choices[key] ?? "", "data-key": key, onChange: (value) => change({ [key]: value, ...also }) }), help);
  const list = (key, options, help) => listField(shared(`option.${key}`), { key, options, help, values: choices[key], onChange: (values) => change({ [key]: values }) });

  function treatedRow(row, index) {
    const set = (key) => (value) => ((row[key] = value), space.refresh());
    const start = { value: row.start, onChange: set("start"), "data-key": `start-${index}` };
    const remove = () => change({ treated: choices.treated.filter((other) => other !== row) });
    return h("div", { class: "treated" },
      field(t("treatedRegion"), select({ options: [none("choose"), ...units], value: row.unit, onChange: set("unit"), "data-key": `unit-${index}` })),
      field(t("start"), periods ? select({ options: [none("choose"), ...periods], ...start }) : momentInput({ dated, ...start })),
      choices.treated.length > 1 && h("button", { class: "quiet", "aria-label": shared("remove", { name: row.unit ?? index + 1 }), onclick: remove }, "×"));
  }

  const addRow = () => change({ treated: [...choices.treated, { start: choices.treated.at(-1).start }] });
  const otherUnits = { also: { treated: [{}], exclude: [] } };
  return [
    menu("layout", words("layout", ["series", "panel"]), { label: t("layout"), ...otherUnits }), reading.menu("sheet"),
    panel
      ? [h("div", { class: "pair" }, menu("unit", [none("choose"), ...names()], otherUnits), menu("time", [none("choose"), ...names()], otherUnits)),
        menu("outcome", [none("choose"), ...names("number")])]
      : reading.menu("column"),
    group(t("who"),
      panel && menu("column", [none("byHand"), ...names()], { label: shared("option.treated"), help: t("columnHelp") }),
      !(panel && choices.column) && [choices.treated.map(treatedRow), h("div", {}, h("button", { "data-key": "add", onclick: addRow }, t("addRegion")))]),
    group(t("how"),
      menu("method", words("method", ["synth", "did"]), { label: t("method"), help: t(did ? "methodHelp.did" : "methodHelp.synth") }),
      h("div", { class: "pair" }, menu("scale", words("scale", did ? SCALES : SCALES.slice(0, -1))), menu("sum_over", words("sum", SUMS))),
      reading.span(dated)),
    folded("effects.controls", t("moreControls"),
      list("exclude", units, t("excludeHelp")),
      reading.companion("map"), !panel && reading.companion("population"),
      did && menu("controls", [["", shared("automatic")], ...words("controls", ["never", "not-yet"])]),
      panel && [list("covariate", names("number")), did && [menu("cluster_by", [none("byUnit"), ...names()]), menu("weights", [none("none"), ...names("number")])]]),
    reading.more(panel ? ["date_format", "decimal", "encoding"] : ["counts", ...SERIES_OPTIONS]),
  ];
}
