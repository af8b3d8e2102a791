// The client of the JSON API. Every failure is an ApiError that carries the API's description of it.

import { t } from "../words/shell.js";

export class ApiError extends Error {
  constructor(problem, status = 200) {
    super(problem.message);
    Object.assign(this, problem, { status });
  }
}

async function send(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new ApiError({ message: t("offline"), remedy: t("offlineRemedy") }, 0);
  }
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new ApiError(error ?? { message: t("failed", { status: response.status }) }, response.status);
}

const json = async (path, options) => (await send(path, options)).json();
const sending = (type, body) => ({ method: "POST", headers: { "Content-Type": type }, body });

export const get = (path) => json(path);
export const post = (path, body) => json(path, sending("application/json", JSON.stringify(body)));

let started;
/** Examples, models, calculators and limits, fetched once. */
export function start() {
  started ??= get("/api/start").catch((error) => {
    started = null;
    throw error;
  });
  return started;
}

/** Send a File, and get {id, name, size}. */
export async function upload(file) {
  const most = (await start()).limits.upload_bytes;
  if (file.size > most) throw new ApiError({ message: t("tooLarge", { name: file.name, size: Math.round(most / 1e6) }) }, 413);
  return json(`/api/uploads?${new URLSearchParams({ name: file.name })}`, sending("application/octet-stream", file));
}

/** Run a job to its end and give its result, or null if `signal` cancelled it. */
export async function runJob(request, { onProgress, signal } = {}) {
  let job = await post("/api/jobs", request);
  while (job.state === "waiting" || job.state === "running") {
    if (signal?.aborted) {
      await send(`/api/jobs/${job.id}`, { method: "DELETE" });
      return null;
    }
    onProgress?.(job);
    job = await get(`/api/jobs/${job.id}`);
  }
  if (signal?.aborted) return null;
  if (job.state === "failed") throw new ApiError(job.error);
  return job.result ?? null;
}

export const chartSpec = async (result, name) =>
  result.charts[name].spec ?? get(`/api/results/${result.id}/charts/${encodeURIComponent(name)}`);

export const tableOf = async (result, name) =>
  result.tables[name].rows ? result.tables[name] : get(`/api/results/${result.id}/tables/${encodeURIComponent(name)}`);

/** Have the browser save a Blob. */
export function saveBlob(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Save a result, or its table or chart `name`, in a format. */
export async function download(result, format, name) {
  const query = new URLSearchParams(name ? { format, name } : { format });
  const response = await send(`/api/results/${result.id}/download?${query}`);
  const given = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition") ?? "");
  saveBlob(await response.blob(), given?.[1] ?? `epiwerk.${format}`);
}
