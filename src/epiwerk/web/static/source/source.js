// A data file, the files that go with it and the choices made about it. All of it outlives a reload.

import { get, post, upload, wholeTable } from "../lib/api.js";
import { recall, remember } from "../lib/storage.js";
import { MadeUpFile } from "./sample.js";

const OF_THE_FILE = ["sheet", "encoding", "decimal", "date_format"];
const OF_THE_SHEET = ["column", "where", "date_column", "region_column", "counts"];

const fresh = () => ({ files: {}, options: {}, asked: {}, choices: {} });

/** An object without its null and empty entries. */
export const given = (entries) => Object.fromEntries(Object.entries(entries).filter(([, value]) => value != null && value.length !== 0));

async function isMap(file) {
  return /\.geojson$/i.test(file.name) || /"(FeatureCollection|Topology)"/.test(await file.slice(0, 4000).text());
}

/**
 * `files` are uploads by their role: file, population, map, deaths, signal, and history-NAME for each of several. `options` are the data options, `asked` the choices
 * that the reader has offered for each, and `choices` the view's own. `results` are the last few, by their request.
 */
export class Source {
  constructor(key) {
    Object.assign(this, fresh(), recall(key), { key, results: new Map() });
  }

  save() {
    const { files, options, asked, choices } = this;
    remember(this.key, { files, options, asked, choices });
  }

  /** Forget the choices and, unless they are to be kept, the files. */
  reset(files = {}, choices = {}) {
    Object.assign(this, fresh(), { files, choices });
  }

  /** A new edition of the same file keeps the choices. */
  async attach(role, file) {
    const { id, name } = await upload(file);
    if (role === "file" && this.files.file && this.files.file.name !== name) this.reset({}, { page: this.choices.page });
    const taken = Object.entries(this.files).some(([other, held]) => other !== role && held.name === name);
    this.files[role] = { id, name: taken ? `${role.split("-")[0]}-${name}` : name, madeUp: file instanceof MadeUpFile };
  }

  /** The roles of the files of one kind, of which there may be several. */
  rolesLike(kind) {
    return Object.keys(this.files).filter((role) => role.split("-")[0] === kind);
  }

  /** Of files dropped together, the largest table is the data and the next holds the populations. */
  async take(files) {
    const maps = await Promise.all(files.map(isMap));
    const [data, people] = files.filter((_, index) => !maps[index]).sort((a, b) => b.size - a.size);
    const roles = { file: data, population: people, map: files[maps.indexOf(true)] };
    for (const [role, file] of Object.entries(given(roles))) await this.attach(role, file);
  }

  set(option, value) {
    if (option === "sheet") {
      for (const name of OF_THE_SHEET) for (const held of [this.options, this.asked]) delete held[name];
    }
    this.options = given({ ...this.options, [option]: value });
  }

  /** Answer the reader's question with one of its choices. */
  settle({ option, choices }, choice) {
    this.set(option, option === "where" ? [...(this.options.where ?? []), choice] : choice);
    this.asked[option] = option === "where" ? [...new Set([...(this.asked.where ?? []), ...choices])] : choices;
  }

  /** A job on the file. `options` are laid over the data options, and null takes one away. */
  request(command, further = {}) {
    const options = given({ file: this.files.file.name, ...this.options, population: this.files.population?.name, ...further });
    const named = Object.values(this.files).filter(({ name }) => Object.values(options).flat().includes(name));
    return { command, files: Object.fromEntries(named.map(({ name, id }) => [name, id])), options };
  }

  /** The columns of the file's table, as the API describes them. */
  async columns() {
    const query = new URLSearchParams(given(Object.fromEntries(OF_THE_FILE.map((name) => [name, this.options[name]]))));
    const path = `/api/uploads/${this.files.file.id}?${query}`;
    if (this.described?.path !== path) this.described = { path, ...(await get(path)) };
    return this.described.columns;
  }

  /** What a fit would find in the files with these further options, as {one_place, population, disease}. */
  async wave(further) {
    const { files, options } = this.request("fit", further);
    const request = ["/api/wave", { files, options }];
    const key = JSON.stringify(request);
    if (this.read?.key !== key) this.read = { key, ...(await post(...request)) };
    return this.read;
  }
}

/** What a `data` result says about a file: {result, regions, dated}. */
export async function overviewOf(result) {
  const regions = (await wholeTable(result, "regions")).rows;
  return { result, regions, dated: result.tables.series.rows[0]?.date != null };
}

/** The regions as [value, label] pairs, in alphabetical order. */
export const regionOptions = (regions) =>
  regions.map(({ region, name }) => [region, name && name !== region ? `${name} (${region})` : region]).sort((a, b) => a[1].localeCompare(b[1]));
