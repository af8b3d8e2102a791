// The client of the JSON API. Every failure is an ApiError that carries the API's description of it.

import { language, message } from "./language.js";

export class ApiError extends Error {
  constructor(problem, status = 200) {
    super(problem.message);
    Object.assign(this, problem, { status });
  }
}

async function send(path, options) {
  let response;
  try {
    response = await fetch(`${path}${path.includes("?") ? "&" : "?"}language=${language()}`, options);
  } catch {
    throw new ApiError({ message: message("page.offline", "epiwerk does not answer."),
      remedy: message("page.offline.remedy", "Check that “epiwerk serve” is still running, then try again.") }, 0);
  }
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new ApiError(error ?? { message: message("page.failed", "The request failed with status {status}.", { status: response.status }) }, response.status);
}

const json = async (path, options) => (await send(path, options)).json();
const sending = (type, body) => ({ method: "POST", headers: { "Content-Type": type }, body });

export const get = (path) => json(path);
export const post = (path, body) => json(path, sending("application/json", JSON.stringify(body)));

const started = new Map();
/** Examples, models, calculators and limits, fetched once for each language. */
export async function start() {
  const code = language();
  if (!started.has(code)) started.set(code, await get("/api/start"));
  return started.get(code);
}

/** Send a File, and get {id, name, size}. */
export async function upload(file) {
  const most = (await start()).limits.upload_bytes;
  if (file.size > most) throw new ApiError({ message: message("page.too_large",
    "{name} is larger than {size} MB, the most that the page takes.", { name: file.name, size: Math.round(most / 1e6) }) }, 413);
  return json(`/api/uploads?${new URLSearchParams({ name: file.name })}`, sending("application/octet-stream", file));
}

/** The reason of an abort that leaves the job running. The same request then takes it up, as after a switch of language. */
export const LEAVE = Symbol("leave");
const leftRunning = new Map();
export const isLeftRunning = (request) => leftRunning.has(JSON.stringify(request));

/** Run a job to its end and give its result, or null if `signal` cancelled it. */
export async function runJob(request, { onProgress, signal } = {}) {
  const [key, begin] = [JSON.stringify(request), () => post("/api/jobs", request)];
  const begun = leftRunning.get(key)?.then(({ id }) => get(`/api/jobs/${id}`)).catch(begin) ?? begin();
  leftRunning.delete(key);
  signal?.addEventListener("abort", () => signal.reason === LEAVE && leftRunning.set(key, begun));
  let job = await begun;
  while (job.state === "waiting" || job.state === "running") {
    if (signal?.aborted) {
      if (signal.reason !== LEAVE) await send(`/api/jobs/${job.id}`, { method: "DELETE" });
      return null;
    }
    onProgress?.(job);
    job = await get(`/api/jobs/${job.id}`);
  }
  if (signal?.aborted) return null;
  if (job.state === "failed") throw new ApiError(job.error);
  return job.result ?? null;
}

/** A result in the page's language, without its work being done again; null if the server no longer holds it. */
export const translated = async (result) => (result.language === language() ? result : get(`/api/results/${result.id}`).catch(() => null));

export const chartSpec = async (result, name) =>
  result.charts[name].spec ?? get(`/api/results/${result.id}/charts/${encodeURIComponent(name)}`);

export const tableOf = async (result, name) =>
  result.tables[name].rows ? result.tables[name] : get(`/api/results/${result.id}/tables/${encodeURIComponent(name)}`);

/** A table with as many of its rows as one request gives. */
export const wholeTable = async (result, name) =>
  result.tables[name].rows?.length === result.tables[name].total ? result.tables[name] : get(`/api/results/${result.id}/tables/${encodeURIComponent(name)}`);

/** Have the browser save a Blob. */
export function saveBlob(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Save a result, or its table or chart `name`, in a format. `cover` may hold `title`, `author`, `comment` and the ids `also`. */
export async function download(result, format, name, cover = {}) {
  const pairs = Object.entries({ format, name, ...cover }).flatMap(([key, value]) => [value].flat().filter(Boolean).map((each) => [key, each]));
  const query = new URLSearchParams(pairs);
  const response = await send(`/api/results/${result.id}/download?${query}`);
  const given = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition") ?? "");
  saveBlob(await response.blob(), given?.[1] ?? `epiwerk.${format}`);
}
