// Reported data to draw over the model. An entry is tried before it goes into the text, so that whatever is
// ambiguous in the file can be settled first.

import { field, fileButton, select } from "../components/fields.js";
import { problemView } from "../components/problem.js";
import { get, post, upload } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/scenarios.js";
import { t as shell } from "../words/shell.js";
import { answer, edit, replace, request, settled, state } from "./session.js";

/** An entry with one of the choices that an error offered. */
function withChoice(entry, option, choice) {
  if (option !== "where") return { ...entry, [option]: choice };
  const [column, ...value] = choice.split("=");
  return { ...entry, where: { ...entry.where, [column]: value.join("=") } };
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
    const day0 = !start && h("input", { type: "date", value: await firstDate(id) });
    const of = select({
      options: [
        ...names.flows.map(({ name, label }) => [name, t("flowOf", { label: phrase(label) })]),
        ["incidence_7d", phrase("Seven-day incidence")],
        ...names.compartments.map(({ name, label }) => [name, t("levelOf", { label: phrase(label) })]),
      ],
    });
    const problem = h("div");

    async function attempt(entry) {
      await settled();
      const edits = [...(day0?.value ? [{ path: ["start"], value: day0.value }] : []), { path: ["observations", -1], value: { of: of.value, ...entry } }];
      const { text, files } = request();
      const reply = await post("/api/scenario", { text, files: { ...files, [name]: id }, edits }).catch((error) => ({ error }));
      if (!reply.error) {
        const number = answer.form.observations.length + 1;
        fill(draft);
        return replace({ text: reply.text, files: { ...state.files, [name]: id }, chart: number > 1 ? `observations_${number}` : "observations" });
      }
      const { option, choices, message, remedy } = reply.error;
      const onChange = (choice) => attempt(withChoice(entry, option, choice));
      const chooser = option && choices && select({ options: [["", t("choose")], ...choices], "aria-label": option, onChange });
      fill(problem, problemView({ message, remedy: !chooser && remedy }, chooser));
    }

    fill(draft, h("div", { class: "measure stack" },
      h("strong", {}, name), field(t("counts"), of), day0 && field(t("start"), day0), problem,
      h("div", { class: "row" },
        h("button", { class: "primary", onclick: () => attempt({ file: name }) }, t("draw")),
        h("button", { onclick: () => fill(draft) }, shell("cancel")))));
    element.closest("details").open = true;
    of.focus();
  }

  function update({ observations }) {
    if (JSON.stringify(observations) === listed) return;
    listed = JSON.stringify(observations);
    const entry = ({ name, path }) => h("div", { class: "spread" }, name,
      h("button", { class: "quiet", "aria-label": t("removeOf", { name }), onclick: () => edit([{ path, remove: true }]) }, t("remove")));
    fill(list, observations.length ? observations.map(entry) : h("p", { class: "help" }, t("reportedHelp")));
  }

  const onFiles = ([file]) => upload(file).then(({ id }) => offer(file.name, id), (error) => fill(draft, problemView(error)));
  const element = h("div", { class: "stack" }, list, draft, fileButton({ label: t("addData"), onFiles }));
  return { element, update, offer };
}
