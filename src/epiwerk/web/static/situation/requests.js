// The jobs that follow from the choices of the Situation view.

import { OTHER, typedPeople } from "./form.js";

export const DEFAULT_WEEKS = 4;
export const PANDEMIC = "pandemic";

/** The analysis of the chosen region, or with `all` of every region. Both have the map, which may know their names. */
export function analysisRequest({ source, overview }, { all = false, mapped = true } = {}) {
  const { choices, files, options } = source;
  const several = overview.regions.length > 1;
  const region = all ? null : choices.region;
  const typed = !files.population && (region || !several) ? typedPeople(choices) : null;
  const by = all && choices.region ? null : choices.by;
  const years = choices.excluded && String(choices.excluded) !== PANDEMIC ? choices.excluded.join() || "none" : null;
  return source.request("analyze", {
    region, by, exclude_years: years, deaths: files.deaths?.name,
    population: files.population?.name ?? typed,
    map: several && mapped ? files.map?.name : null,
    where: options.where?.filter((condition) => !by || !condition.startsWith(`${by}=`)),
    report_delay: choices.delay?.every(Boolean) ? choices.delay : null,
    ...(choices.disease === OTHER ? { serial_interval: choices.serial } : { disease: choices.disease }),
  });
}

/** The analysis of the present choice. A region without a rank, such as a total, has no place on the map of the others. */
export async function analysisOf(context) {
  const request = analysisRequest(context);
  if (!request.options.region || !request.options.map) return context.turn.run(request);
  const result = await context.turn.run(request).catch((error) => (error.code === "map.no_match" ? null : Promise.reject(error)));
  return result?.tables.latest.rows[0].rank ? result : context.turn.run(analysisRequest(context, { mapped: false }));
}

function forecastRequest({ source }) {
  const { choices, files } = source;
  const history = source.rolesLike("history").map((role) => files[role].name);
  return source.request("forecast", { region: choices.region, weeks: choices.weeks ?? DEFAULT_WEEKS, history, signal: files.signal?.name });
}

export const forecastOf = (context) => context.turn.run(forecastRequest(context));

/** For `resultDownloads`: what `own(context)` gives, or the situation and the forecast together. */
export const gathering = (context, own) => async (joined) => (joined ? [await analysisOf(context), await forecastOf(context)] : [await own(context)]);
