// The scenario being worked on. Its text is the whole state: the server applies edits to it and solves it.
// One request is in flight at a time, and edits that gather meanwhile go with the next, the latest winning.

import { post, translated } from "../lib/api.js";
import { recall, remember } from "../lib/storage.js";
import { filesFor } from "./files.js";

const FIRST_EXAMPLE = "three-strategies";
const MOST_STEPS = 100;
const GESTURE_MS = 1500; // changes of one thing that follow each other faster than this are undone together

/** What a link or a reload restores. `scope` is the scenario that the form edits, or null for all.
 * What a fit rested on can be changed only while `unlocked`. */
export const state = { text: "", files: {}, name: "scenario", scope: null, chart: null, mode: "form", unlocked: false };
/** The last `form` and `result` that were good; whether that form was `read` from the present text, or at least `fits` its shape. */
export const answer = { form: null, result: null, error: null, long: false, read: false, fits: false };
export const steps = { undo: [], redo: [] };

let [queued, flying] = [[], []];
let [due, busy, newStep] = [false, false, false];
let opening = false; // whether `answer` is still that of another scenario
let edition = 0; // counts replacements of the whole text; an answer to an earlier one is dropped
let gesture = { key: null, at: 0 };
let lastRead = null; // the request that gave `answer.form`
let waiters = [];
const listeners = new Set();
const tell = (cause) => listeners.forEach((callback) => callback(cause));

/** `callback(cause)` hears of each change, until the `signal` aborts. */
export function listen(callback, { signal }) {
  listeners.add(callback);
  signal.addEventListener("abort", () => listeners.delete(callback));
}

export const idle = () => !busy && !due;
export const settled = () => (idle() ? Promise.resolve() : new Promise((resolve) => waiters.push(resolve)));
export const request = () => ({ text: state.text, files: filesFor(state.text, state.files) });

const snapshot = () => ({ text: state.text, files: state.files, name: state.name });
const keep = () => remember("scenario", { state, edits: [...flying, ...queued] }) || remember("scenario", null);
const keepSteps = () => remember("steps", steps) || remember("steps", null);

function startsGesture(key) {
  const starts = !key || key !== gesture.key || performance.now() - gesture.at > GESTURE_MS;
  gesture = { key, at: performance.now() };
  return starts;
}

function pushStep() {
  if (!state.text) return;
  steps.undo = [...steps.undo, snapshot()].slice(-MOST_STEPS);
  steps.redo = [];
  keepSteps();
}

async function send() {
  const own = edition;
  if (newStep) pushStep();
  [flying, queued, due, busy, newStep] = [queued, [], false, true, false];
  const body = { ...request(), edits: flying, chart: state.chart };
  const reply = await post("/api/scenario", body).catch((error) => ({ error, unsent: error.status === 0 }));
  if (own === edition) {
    if (reply.unsent) queued = [...flying, ...queued];
    state.text = reply.text ?? state.text;
    const { form, result, error, long = false } = reply;
    if (opening) Object.assign(answer, { form: null, result: null });
    opening = false;
    Object.assign(answer, { error, long, read: Boolean(form) }, form && { form, fits: true }, result && { result });
    if (form) lastRead = { text: reply.text, files: body.files };
    if (!form && flying.some(reshapes) && !reply.unsent) answer.fits = false;
  }
  [flying, busy] = [[], false];
  if (due) send(); // the server works on the next while this one is drawn
  keep();
  if (own === edition) tell("answer");
  if (idle()) waiters.splice(0).forEach((resolve) => resolve());
}

/** Ask for the answer to the present text. */
export function solve() {
  due = true;
  if (!busy) send();
  keep();
  tell("asked");
}

/** Bring the last good form and result into the page's language. */
export async function translateAnswer() {
  await settled();
  const [result, reply] = await Promise.all([answer.result && translated(answer.result), answer.form && post("/api/scenario", lastRead).catch(() => null)]);
  Object.assign(answer, { result, form: reply?.form ?? null, error: null });
  if (!answer.form) answer.result = null;
}

/** Whether an edit moves other entries, so that the form's paths are wrong until its answer is in. */
const reshapes = ({ path, remove, rename }) =>
  rename !== undefined || (remove && (typeof path.at(-1) === "number" || (path[0] === "scenarios" && path.length === 2)));

/** Apply edits of the API, and tell whether they were taken. Those with the same `key` make one step of undo. */
export function edit(edits, key = null) {
  if (!answer.fits || [...flying, ...queued].some(reshapes)) return false;
  const replaced = new Set(edits.filter(({ path }) => path.at(-1) !== -1).map(({ path }) => JSON.stringify(path)));
  queued = [...queued.filter(({ path }) => !replaced.has(JSON.stringify(path))), ...edits];
  newStep = startsGesture(key) || newStep;
  solve();
  return true;
}

export const setValue = (path, value) => edit([value == null ? { path, remove: true } : { path, value }], path.join("."));

/** Apply what the `body` of a request asks for only if the scenario is sound afterwards. Otherwise throw its error. */
export async function attempt(body) {
  await settled();
  const reply = await post("/api/scenario", { ...request(), ...body });
  if (reply.error) throw reply.error;
  replace({ text: reply.text });
  await settled();
}

function swap(next) {
  Object.assign(state, next);
  [queued, flying, newStep, answer.fits] = [[], [], false, false];
  edition++;
  solve();
  tell("text");
}

/** Replace the text, and whatever else of the state is given. */
export function replace(next, key = null) {
  if (startsGesture(key)) pushStep();
  swap(next);
}

/** Start on another scenario. */
export function open(scenario) {
  opening = true;
  replace({ files: {}, name: "scenario", scope: null, chart: null, unlocked: false, ...scenario });
}

/** Change what is looked at. */
export function look(at) {
  Object.assign(state, at);
  keep();
  tell("look");
}

/** Go one step in a `direction`, "undo" or "redo". */
export async function step(direction) {
  await settled();
  if (!steps[direction].length) return;
  steps[direction === "undo" ? "redo" : "undo"].push(snapshot());
  gesture.key = null;
  swap(steps[direction].pop());
  keepSteps();
}

/** Take up what this tab had before a reload. */
export function resume() {
  const kept = !edition && !state.text && recall("scenario");
  if (!kept) return;
  Object.assign(state, kept.state);
  Object.assign(steps, recall("steps"));
  queued = kept.edits;
}

/** Solve the scenario at hand. With none yet, open the one that was served, or an example. */
export function begin({ opened, examples }) {
  resume();
  if (state.text || edition) return solve();
  const { name, text, files = {} } = opened ?? examples.find((example) => example.name === FIRST_EXAMPLE);
  open({ name: name.replace(/\.toml$/i, ""), text, files });
}
