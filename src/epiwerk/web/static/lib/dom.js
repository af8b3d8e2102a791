// Building elements. Strings become text nodes and nothing else, so a user's text can never turn into markup.

const PROPERTIES = new Set(["value", "checked", "selected"]);
let count = 0;

const nodes = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** h("a", {href, onclick}, "text", [more]). Attributes and children that are null or false are left out. */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  element.append(...nodes(children));
  if (tag === "button") element.type = "button";
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (value == null || value === false) continue;
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "style") for (const entry of Object.entries(value)) element.style.setProperty(...entry);
    else if (PROPERTIES.has(key)) element[key] = value;
    else element.setAttribute(key, value === true ? "" : value);
  }
  return element;
}

/** Replace an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
  return element;
}

/**
 * Like `fill`, for what is redrawn at every move of a slider. An element stays if its tag and attributes do, so the browser
 * lays out and paints only what changed. Its listeners stay with it, so they may rest on nothing but its attributes.
 */
export function refill(element, ...children) {
  const next = nodes(children).map((child) => (child instanceof Node ? child : new Text(child)));
  if (next.length !== element.childNodes.length) return fill(element, next);
  [...element.childNodes].forEach((old, index) => {
    const node = next[index];
    if (old.isEqualNode(node)) return;
    if (old instanceof Element && old.cloneNode().isEqualNode(node.cloneNode())) refill(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  return element;
}

/** An id that no other element has. */
export const newId = () => `id-${++count}`;

/** Run `rebuild`, then give the focus back to the element with the same `data-key`, or else to the container. */
export function keepingFocus(container, rebuild) {
  const active = document.activeElement;
  const inside = container.contains(active);
  rebuild();
  if (!inside || active.isConnected) return;
  const twin = [...container.querySelectorAll("[data-key]")].find(({ dataset }) => dataset.key === active.dataset.key);
  if (!twin) container.tabIndex = -1;
  (twin ?? container).focus({ preventScroll: true });
}
