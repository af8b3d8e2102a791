// Fewer points for a curve that is in motion. Vega's time goes with their number, and most lie on straight stretches.

const TOLERANCE = 1 / 1500; // of the value axis: a fifth of a pixel

/** Add to `kept` the places between two others that a straight line would miss (Douglas and Peucker). */
function mark(x, y, tolerance, kept) {
  const stretches = [[0, x.length - 1]];
  while (stretches.length) {
    const [first, last] = stretches.pop();
    const slope = (y[last] - y[first]) / (x[last] - x[first]);
    let [worst, at] = [tolerance, 0];
    for (let index = first + 1; index < last; index++) {
      const miss = Math.abs(y[index] - y[first] - slope * (x[index] - x[first]));
      if (miss > worst) [worst, at] = [miss, index];
    }
    if (!at) continue;
    kept.add(at);
    stretches.push([first, at], [at, last]);
  }
}

/** A row that holds a line in time, thinned for a linear axis of this `span`. Any other row comes back as it is. */
export function thinned(row, span) {
  const { x, style } = row;
  if (!Array.isArray(x) || x.length < 3 || style === "points" || !(span > 0)) return row;
  const curves = Object.keys(row).filter((key) => /^(y|low\d+|high\d+)$/.test(key) && row[key].length === x.length);
  const whole = curves.every((key) => row[key].every(Number.isFinite));
  if (!whole || !x.every((value, index) => !index || value > x[index - 1])) return row;
  const kept = new Set([0, x.length - 1]);
  for (const key of curves) mark(x, row[key], TOLERANCE * span, kept);
  const places = [...kept].sort((one, other) => one - other);
  return { ...row, ...Object.fromEntries(["x", ...curves].map((key) => [key, places.map((place) => row[key][place])])) };
}
