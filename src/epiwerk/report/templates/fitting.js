// Draws a Vega-Lite chart to the width of its box. The report and the web page both use this.

const LEAST_PLOT = 120;
const NARROW_PAGE = 520;

/** Maps and diagrams keep their proportions, and are scaled as a picture. */
export const stretches = (spec) => !spec.usermeta?.fixed_size;

export const drawnWidth = (target) => Number(target.querySelector("svg").getAttribute("width"));

/** A tooltip's `lines` are [name, text, colour, value] for each series, shown from the highest down. */
function tooltipHtml(content, escape) {
  if (content === null || typeof content !== "object") return escape(content);
  const { title, lines, ...others } = content;
  const dot = (colour) => `<svg width="12" height="9"><circle cx="4" cy="5" r="4" fill="${escape(colour)}"/></svg>`;
  const rows = lines
    ? lines.toSorted((a, b) => b[3] - a[3]).map(([name, text, colour]) => [dot(colour) + escape(name), text])
    : Object.entries(others).map(([name, text]) => [escape(name), text]);
  const cells = new Set(rows.map(([name, text]) => `<tr><td nowrap>${name}</td><td class="value">${escape(text)}</td></tr>`));
  return `${title === undefined ? "" : `<h2>${escape(title)}</h2>`}<table>${[...cells].join("")}</table>`;
}

/** Make the drawn chart one picture to a screen reader, with this text in its place. Its controls stay in reach. */
export function describe(target, ...texts) {
  const picture = target.querySelector("svg");
  picture.setAttribute("role", "img");
  picture.setAttribute("aria-label", texts.filter(Boolean).join(". "));
  for (const part of picture.children) part.setAttribute("aria-hidden", "true"); // Vega gives its marks roles, but no names
  for (const name of ["role", "aria-label", "aria-roledescription"]) target.removeAttribute(name);
}

/**
 * Draw `spec`, which this changes, into `target`, a child of the box, and give the view. It takes the place of the view
 * `previous`, whose controls keep their state. A `still` chart gets no new data, and so needs no margin in reserve.
 * Other `options` go to vegaEmbed.
 */
export async function drawFitted(target, spec, { room, previous, still = false, ...options }) {
  const { style, clientHeight } = target.parentElement;
  const params = new Map(spec.params?.map((param) => [param.name, param]));
  const controls = previous ? [...target.querySelectorAll("input, select")] : [];
  const chosen = controls.filter(({ name }) => params.has(name)).map(({ name }) => [name, previous.signal(name)]);
  if (params.has("narrow_page")) params.get("narrow_page").value = room < NARROW_PAGE;
  const legend = room < NARROW_PAGE && spec.layer?.find(({ name }) => name === "legend"); // no room for names beside lines
  if (legend) for (const channel of Object.values(legend.encoding)) channel.legend = spec.usermeta.whole_legend;
  if (params.has("steady_margin")) params.get("steady_margin").value = !still;
  if (stretches(spec)) spec.width = room;

  style.minHeight = `${clientHeight}px`; // the page does not jump meanwhile
  previous?.finalize();
  const { view } = await vegaEmbed(target, spec, { renderer: "svg", actions: false, tooltip: { formatTooltip: tooltipHtml }, ...options });
  target.onpointerleave = ({ pointerType }) => params.has("pointer") && pointerType === "mouse" && view.signal("pointer", null).runAsync();
  for (const [name, value] of chosen) view.signal(name, value);
  await view.resize().runAsync(); // a legend that wrapped needs more height
  // Axes and labels add to a chart's width, by an amount that only drawing tells.
  for (let tries = 0; tries < 2 && stretches(spec) && drawnWidth(target) > room; tries++) {
    await view.width(Math.max(LEAST_PLOT, view.width() - (drawnWidth(target) - room))).resize().runAsync();
  }
  style.setProperty("--least-width", stretches(spec) ? null : `${0.6 * drawnWidth(target)}px`);
  // Vega gives each mark a role but no name. The description of the whole stands for them.
  for (const group of target.querySelectorAll("svg > g")) group.setAttribute("aria-hidden", "true");
  style.minHeight = "";
  return view;
}
