// Reported data to draw over the model. An entry is tried before it goes into the text, so that whatever is
// ambiguous in the file can be settled first.

import { dateInput, field, fileButton, removeLabel, select, unchosen } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { ApiError, get, post, runJob, tableOf, upload } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { message } from "../lib/language.js";
import { freeName } from "./measure.js";
import { answer, edit, replace, request, settled, state } from "./session.js";

/** An entry with one of the choices that an error offered. */
function withChoice(entry, option, choice) {
  if (option !== "where") return { ...entry, [option]: choice };
  const [column, ...value] = choice.split("=");
  return { ...entry, where: { ...entry.where, [column]: value.join("=") } };
}

/** Throw the choice that is still to be made before an entry names one series. */
async function checkOneSeries(entry, id) {
  const result = await runJob({ command: "data", files: { [entry.file]: id }, options: entry });
  const { rows } = result.tables.regions ? await tableOf(result, "regions") : { rows: [] };
  for (const option of ["column", "region"]) {
    const choices = [...new Set(rows.map((row) => row[option]))];
    const question = option === "column" ? message("page.scenarios.column_question", "Which column?")
      : message("page.scenarios.region_question", "Which region?");
    if (choices.length > 1) throw new ApiError({ message: question, option, choices });
  }
}

async function firstDate(id) {
  const { columns } = await get(`/api/uploads/${id}`).catch(() => ({ columns: [] }));
  return columns.find(({ type }) => type === "date")?.min?.slice(0, 10);
}

export function reportedData() {
  const [list, draft] = [h("div", { class: "stack" }), h("div", { class: "draft" })];
  let listed = null;

  /** Ask what an upload counts, then draw it. */
  async function offer(name, id) {
    const { names, start } = answer.form;
    let day0 = start ? null : await firstDate(id);
    const of = select({
      options: [
        ...names.flows.map(({ name, label }) => [name, message("page.scenarios.flow_of", "New: {label}", { label })]),
        ["incidence_7d", message("page.scenarios.incidence_7d", "7-day incidence")],
        ...names.compartments.map(({ name, label }) => [name, message("page.scenarios.level_of", "Level: {label}", { label })]),
      ],
    });
    const problem = h("div");

    async function attempt(entry) {
      await checkOneSeries(entry, id);
      await settled();
      const title = [entry.column, entry.region].filter(Boolean).join(", ") || name.replace(/\.\w+$/, "");
      const value = { name: freeName(title, answer.form.observations.map((each) => each.name)), of: of.value, ...entry };
      const edits = [...(day0 ? [{ path: ["start"], value: day0 }] : []), { path: ["observations", -1], value }];
      const { text, files } = request();
      const reply = await post("/api/scenario", { text, files: { ...files, [name]: id }, edits });
      if (reply.error) throw reply.error;
      const number = reply.form?.observations.length;
      fill(draft);
      replace({ text: reply.text, files: { ...state.files, [name]: id }, chart: number > 1 ? `observations_${number}` : "observations" });
      document.querySelector(".stage .tabs").scrollIntoView({ block: "center" });
    }

    function draw(entry) {
      fill(problem, h("p", { class: "help" }, message("page.working", "Working …")));
      attempt(entry).catch(({ option, choices, message: text, remedy }) => {
        const onChange = (choice) => draw(withChoice(entry, option, choice));
        const chooser = option && choices && select({ options: [unchosen(), ...choices], "aria-label": text, onChange });
        fill(problem, problemView({ message: text, remedy: !chooser && remedy }, chooser));
      });
    }

    fill(draft, h("div", { class: "measure stack" },
      h("strong", {}, name), field(message("page.scenarios.counts", "Compare it with"), of),
      !start && field(message("page.scenarios.start", "Date of day 0"), dateInput({ value: day0, onChange: (date) => (day0 = date) })),
      problem,
      h("div", { class: "row" },
        h("button", { class: "primary", onclick: () => draw({ file: name }) }, message("page.scenarios.draw", "Draw it")),
        h("button", { onclick: () => fill(draft) }, message("page.cancel", "Cancel")))));
    element.closest("details").open = true;
    of.focus();
  }

  function update({ observations }) {
    if (JSON.stringify(observations) === listed) return;
    listed = JSON.stringify(observations);
    const entry = ({ name, path }) => h("div", { class: "spread" }, name,
      h("button", { class: "quiet", "aria-label": removeLabel(name), onclick: () => edit([{ path, remove: true }]) },
        message("page.scenarios.remove", "Remove")));
    fill(list, observations.length ? observations.map(entry)
      : h("p", { class: "help" }, message("page.scenarios.reported.help", "Draw a series from a CSV file or a workbook over the model.")));
  }

  const onFiles = ([file]) => upload(file).then(({ id }) => offer(file.name, id), (error) => fill(draft, problemView(error)));
  const element = h("div", { class: "stack" }, list, draft, fileButton({ label: message("page.scenarios.add_data", "Add a data file"), onFiles }));
  return { element, update, offer };
}
