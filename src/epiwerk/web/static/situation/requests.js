// The jobs that follow from the choices of the Situation view.

import { OTHER, typedPeople } from "./form.js";

export const DEFAULT_WEEKS = 4;
export const PANDEMIC = "pandemic";

/** The analysis of the chosen region, or with `all` of every region. Both have the map, which may know their names. */
export function analysisRequest({ source, overview }, { all = false } = {}) {
  const { choices, files, options } = source;
  const several = overview.regions.length > 1;
  const region = all ? null : choices.region;
  const typed = !files.population && (region || !several) ? typedPeople(choices) : null;
  const by = all && choices.region ? null : choices.by;
  const years = choices.excluded && String(choices.excluded) !== PANDEMIC ? choices.excluded.join() || "none" : null;
  return source.request("analyze", {
    region, by, exclude_years: years, deaths: files.deaths?.name,
    population: files.population?.name ?? typed,
    map: several && !typed ? files.map?.name : null, // with a typed population, the others cannot be compared
    where: options.where?.filter((condition) => !by || !condition.startsWith(`${by}=`)),
    report_delay: choices.delay?.every(Boolean) ? choices.delay : null,
    ...(choices.disease === OTHER ? { serial_interval: choices.serial } : { disease: choices.disease }),
  });
}

export function forecastRequest({ source }) {
  const { choices, files } = source;
  const history = source.rolesLike("history").map((role) => files[role].name);
  return source.request("forecast", { region: choices.region, weeks: choices.weeks ?? DEFAULT_WEEKS, history, signal: files.signal?.name });
}

/** For `resultDownloads`: the job of one page, or the situation and the forecast together. */
export const gathering = (context, request) => async (joined) => {
  const results = [];
  for (const each of joined ? [analysisRequest(context), forecastRequest(context)] : [request]) results.push(await context.turn.run(each));
  return results;
};
