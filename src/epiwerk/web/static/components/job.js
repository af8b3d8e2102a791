// Runs one job at a time and shows its progress, with a button to cancel it.

import { runJob } from "../lib/api.js";
import { fill, h, keepingFocus } from "../lib/dom.js";
import { phrase } from "../lib/language.js";
import { t } from "../words/shell.js";

/** `run(request)` gives the result, or null if it was cancelled or a later run took over. It throws an ApiError. */
export function jobRunner() {
  const element = h("div", { class: "job", role: "status" });
  let current = null;

  function cancel(message = "") {
    current?.abort();
    current = null;
    keepingFocus(element, () => fill(element, message));
  }

  async function run(request) {
    cancel();
    const own = (current = new AbortController());
    const [stage, bar] = [h("span", {}, t("working")), h("progress", { "aria-label": t("working") })];
    const stop = h("button", { onclick: () => cancel(t("cancelled")) }, t("cancel"));
    const timer = setTimeout(() => current === own && fill(element, stage, bar, stop), 250);

    function onProgress(job) {
      const text = job.stage ? `${phrase(job.stage)} …` : t("working");
      if (stage.textContent !== text) stage.textContent = text;
      if (job.share == null) bar.removeAttribute("value");
      else bar.value = job.share;
    }

    try {
      return await runJob(request, { onProgress, signal: own.signal });
    } catch (error) {
      if (own.signal.aborted) return null;
      throw error;
    } finally {
      clearTimeout(timer);
      if (current === own) cancel();
    }
  }

  return { element, run, cancel };
}
