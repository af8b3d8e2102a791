// Draws a Vega-Lite chart to the width of its box. The report and the web page both use this.

const LEAST_PLOT = 120;
const NARROW_PAGE = 520;

/** Maps and diagrams keep their proportions, and are scaled as a picture. */
export const stretches = (spec) => !spec.usermeta?.fixed_size;

export const drawnWidth = (target) => Number(target.querySelector("svg").getAttribute("width"));

/**
 * Draw `spec`, which this changes, into `target`, a child of the box, and give the view. It takes the place of the view
 * `previous`, whose controls keep their state. Other `options` go to vegaEmbed.
 */
export async function drawFitted(target, spec, { room, previous, ...options }) {
  const { style, clientHeight } = target.parentElement;
  const params = new Map(spec.params?.map((param) => [param.name, param]));
  const controls = previous ? [...target.querySelectorAll("input, select")] : [];
  const chosen = controls.filter(({ name }) => params.has(name)).map(({ name }) => [name, previous.signal(name)]);
  if (params.has("narrow_page")) params.get("narrow_page").value = room < NARROW_PAGE;
  if (stretches(spec)) spec.width = room;

  style.minHeight = `${clientHeight}px`; // the page does not jump meanwhile
  previous?.finalize();
  const { view } = await vegaEmbed(target, spec, { renderer: "svg", actions: false, ...options });
  for (const [name, value] of chosen) view.signal(name, value);
  await view.resize().runAsync(); // a legend that wrapped needs more height
  // Axes and labels add to a chart's width, by an amount that only drawing tells.
  for (let tries = 0; tries < 2 && stretches(spec) && drawnWidth(target) > room; tries++) {
    await view.width(Math.max(LEAST_PLOT, view.width() - (drawnWidth(target) - room))).resize().runAsync();
  }
  style.setProperty("--least-width", stretches(spec) ? null : `${0.6 * drawnWidth(target)}px`);
  style.minHeight = "";
  return view;
}
