// The choices of the Effects view.

import { field, removeLabel, select, unchosen } from "../components/fields.js";
import { h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { automatic, companionField, folded, group, listField, momentInput, optionField, readingFields, SERIES_OPTIONS } from "../source/form.js";
import { optionAbout } from "../source/help.js";
import { optionLabel } from "../source/labels.js";

/** The choices of each menu, as [value, label] pairs. */
export const menus = () => ({
  layout: [
    ["series", message("page.effects.layout.series", "A surveillance file")],
    ["panel", message("page.effects.layout.panel", "A panel table")],
  ],
  method: [
    ["synth", message("page.effects.method.synth", "Synthetic control")],
    ["did", message("page.effects.method.did", "Difference-in-differences")],
  ],
  scale: [
    ["level", message("page.effects.scale.level", "Level")],
    ["log", message("page.effects.scale.log", "Logarithm")],
    ["growth", message("page.effects.scale.growth", "Growth rate")],
    ["poisson", message("page.effects.scale.poisson", "Rate ratio")],
  ],
  sum_over: [
    ["", message("page.effects.sum.none", "No sum")],
    ["7", message("page.effects.sum.7", "7 periods")],
    ["14", message("page.effects.sum.14", "14 periods")],
    ["all", message("page.effects.sum.all", "All so far")],
  ],
  controls: [
    ["never", message("page.effects.controls.never", "Never treated")],
    ["not-yet", message("page.effects.controls.not_yet", "Not yet treated")],
  ],
});

/** The last argument is what the file offers. */
export function effectsForm(source, space, { columns, units, dated, periods }) {
  const { choices } = source;
  const [panel, did] = [choices.layout === "panel", choices.method === "did"];
  const reading = readingFields(source, space, columns);
  const names = (type) => columns.filter((column) => !type || column.type === type).map(({ name }) => [name, name]);
  const fixed = menus();

  function change(changes) {
    Object.assign(choices, changes);
    if (choices.method === "synth" && choices.scale === "poisson") choices.scale = "level";
    space.refresh({ anew: true });
  }

  const menu = (key, options, { label = optionLabel(key), about = key, help, also } = {}) =>
    optionField(about, select({ options, value: choices[key] ?? "", "data-key": key, onChange: (value) => change({ [key]: value, ...also }) }), help, label);
  const list = (key, options, help) => listField(optionLabel(key), { key, options, help, values: choices[key], onChange: (values) => change({ [key]: values }) });

  function treatedRow(row, index) {
    const set = (key) => (value) => ((row[key] = value), space.refresh());
    const start = { value: row.start, onChange: set("start"), "data-key": `start-${index}` };
    const remove = () => change({ treated: choices.treated.filter((other) => other !== row) });
    return h("div", { class: "treated" },
      field(message("page.effects.treated_region", "Treated region"),
        select({ options: [unchosen(), ...units], value: row.unit, onChange: set("unit"), "data-key": `unit-${index}` }), null, !index && optionAbout("treated")),
      field(message("page.effects.start", "Start"),
        periods ? select({ options: [unchosen(), ...periods], ...start }) : momentInput({ dated, ...start }), null, !index && optionAbout("start")),
      choices.treated.length > 1 && h("button", { class: "quiet", "aria-label": removeLabel(row.unit ?? index + 1), onclick: remove }, "×"));
  }

  const addRow = () => change({ treated: [...choices.treated, { start: choices.treated.at(-1).start }] });
  const otherUnits = { also: { treated: [{}], exclude: [] } };
  return [
    menu("layout", fixed.layout, { label: message("page.effects.layout", "The file is"), ...otherUnits }), reading.menu("sheet"),
    panel
      ? [h("div", { class: "pair" }, menu("unit", [unchosen(), ...names()], otherUnits), menu("time", [unchosen(), ...names()], otherUnits)),
        menu("outcome", [unchosen(), ...names("number")])]
      : reading.menu("column"),
    group(message("page.effects.who", "Who took the measure, and when?"),
      panel && menu("column", [["", message("page.effects.by_hand", "I will pick the regions")], ...names()],
        { label: optionLabel("treated"), about: null, help: message("page.effects.column.help", "Or a column with 1 where and when treated, or with each unit’s first treated period.") }),
      !(panel && choices.column) && [choices.treated.map(treatedRow),
        h("div", {}, h("button", { "data-key": "add", onclick: addRow }, message("page.effects.add_region", "Add a region")))]),
    group(message("page.effects.how", "How to compare"),
      menu("method", fixed.method, {
        label: message("page.effects.method", "Method"), about: choices.method, help: did
          ? message("page.effects.method_help.did", "For several regions. It assumes that they would have moved in parallel with the others.")
          : message("page.effects.method_help.synth", "For one region with a long history. It is compared with the mix of others that tracked it before."),
      }),
      h("div", { class: "pair" }, menu("scale", did ? fixed.scale : fixed.scale.slice(0, -1)), menu("sum_over", fixed.sum_over)),
      reading.span(dated)),
    folded("effects.controls", message("page.effects.more_controls", "More on the comparison"),
      list("exclude", units, message("page.effects.exclude.help", "Such as neighbours that the effect may reach.")),
      companionField(source, space, "map"), !panel && companionField(source, space, "population"),
      did && menu("controls", [["", automatic()], ...fixed.controls]),
      panel && [list("covariate", names("number")),
        did && [menu("cluster_by", [["", message("page.effects.by_unit", "Unit")], ...names()]),
        menu("weights", [["", message("page.effects.none", "None")], ...names("number")])]]),
    reading.more(panel ? ["date_format", "decimal", "encoding"] : ["counts", ...SERIES_OPTIONS]),
  ];
}
