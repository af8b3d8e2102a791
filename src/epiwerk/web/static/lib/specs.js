// Preparing a Vega-Lite specification for the page: the parts that can change in a drawn chart.

const isObject = (value) => value !== null && typeof value === "object";
const isRows = (key, value) => key === "data" && Array.isArray(value?.values);

/** A copy in which `change(key, value, path)` has replaced each part for which it gives something. */
function rewrite(node, change, path = []) {
  if (!isObject(node)) return node;
  const entries = Object.entries(node).map(([key, value]) => [key, change(key, value, path) ?? rewrite(value, change, [...path, key])]);
  return Array.isArray(node) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

/**
 * Split a specification into its `frame` and what a slider changes: the `rows` of each data set, and the `signals`
 * that hold the range and ticks of the value axis. Two charts with equal frames differ only in these, and in the
 * `description` that tells their content in words.
 */
export function split({ description = "", ...spec }) {
  const [rows, signals] = [{}, {}];

  function signal(role, value) {
    let name = `live_${role}`;
    while (name in signals && String(signals[name]) !== String(value)) name += "_";
    signals[name] = value;
    return name;
  }

  function change(key, value, path) {
    if (isRows(key, value) && !value.format && !value.name) {
      const name = `rows_${Object.keys(rows).length}`;
      rows[name] = value.values;
      return { name };
    }
    if (key === "data" || key === "datasets") return value;
    const floor = key === "filter" && /^(!log_scale \|\| datum\.y >= )([\d.e+-]+)$/.exec(value);
    if (floor) return floor[1] + signal("floor", Number(floor[2]));
    const at = path.lastIndexOf("encoding");
    if (at < 0 || path[at + 1] !== "y" || !spec.layer) return undefined;
    const role = [...path.slice(at + 2), key].join("_");
    const either = key === "expr" && /^log_scale \? ([[\]\d.e+\-, ]+) : ([[\]\d.e+\-, ]+)$/.exec(value);
    if (either) return `log_scale ? ${signal(`${role}_log`, JSON.parse(either[1]))} : ${signal(role, JSON.parse(either[2]))}`;
    const ticks = ["axis_values", "scale_domain"].includes(role) && Array.isArray(value) && value.every(Number.isFinite);
    return ticks ? { expr: signal(role, value) } : undefined;
  }

  return { frame: JSON.stringify(rewrite(spec, change)), rows, signals, description };
}

/** The specification that `split` took apart. */
export function joined({ frame, rows, signals }) {
  const spec = JSON.parse(frame);
  spec.datasets = { ...spec.datasets, ...structuredClone(rows) };
  spec.params = [...Object.entries(signals).map(([name, value]) => ({ name, value })), ...(spec.params ?? [])];
  return spec;
}
