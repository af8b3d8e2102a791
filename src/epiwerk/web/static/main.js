// The shell: navigation by the address's hash, and the choice of language.
// A view is a module in views/ that exports mount(element). It stays mounted while another is shown, and is
// mounted afresh when the language changes, so it keeps its state in the module. mount may return a clean-up.

import { problemView } from "./components/problem.js";
import { start } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { watchDrops } from "./lib/drops.js";
import { sendTo } from "./lib/handover.js";
import { language, languages, locale, message, setLanguage } from "./lib/language.js";

const titles = () => ({
  start: message("page.start", "Start"),
  situation: message("page.situation", "Situation"),
  scenarios: message("page.scenarios", "Scenarios"),
  decisions: message("page.decisions", "Decisions"),
  effects: message("page.effects", "Effects"),
  calculators: message("page.calculators", "Calculators"),
  glossary: message("page.glossary", "Glossary"),
});
const VIEWS = Object.keys(titles());
const IN_THE_BAR = VIEWS.slice(1, -1); // the name leads to the start, and the glossary stands aside
const mounted = new Map();
let switching = Promise.resolve();

function wanted() {
  const name = location.hash.slice(1).split(/[/?]/)[0];
  return VIEWS.includes(name) ? name : VIEWS[0];
}

async function mount(name, element) {
  try {
    return await (await import(`./views/${name}.js`)).mount(element);
  } catch (error) {
    console.error(error);
    fill(element, problemView(error));
  }
}

function show() {
  const name = wanted();
  if (!mounted.has(name)) {
    const element = h("div", { class: `view ${name}`, id: `view-${name}` });
    document.querySelector("main").append(element);
    mounted.set(name, { element, done: mount(name, element) });
  }
  const held = document.activeElement.closest(".view");
  for (const [other, { element }] of mounted) element.hidden = other !== name;
  for (const link of document.querySelectorAll(".masthead a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  if (held?.hidden) document.querySelector(".masthead [aria-current]").focus();
  document.title = `${titles()[name]} · epiwerk`;
}

async function switchTo(code) {
  if (code === language()) return;
  await setLanguage(code);
  for (const { element, done } of mounted.values()) {
    const cleanUp = await done;
    if (typeof cleanUp === "function") cleanUp();
    element.remove();
  }
  mounted.clear();
  draw();
  document.querySelector(`.languages [value=${code}]`).focus();
}

function draw() {
  document.documentElement.lang = locale();
  const nav = document.querySelector(".masthead nav");
  nav.ariaLabel = message("page.views", "Views");
  fill(nav, IN_THE_BAR.map((name) => h("a", { href: `#${name}` }, titles()[name])));
  fill(document.querySelector(".masthead .aside"), titles().glossary);
  fill(document.querySelector(".skip"), message("page.skip", "Skip to the content"));
  document.body.dataset.drop = message("page.drop_anywhere", "Drop the file anywhere");
  const choose = (code) => (switching = switching.then(() => switchTo(code)).catch(console.error));
  const button = ({ code, name }) =>
    h("button", { lang: code.replaceAll("_", "-"), value: code, "aria-label": name, "aria-pressed": String(code === language()), onclick: () => choose(code) }, code.toUpperCase());
  fill(document.querySelector(".languages"), languages.map(button)).ariaLabel = message("page.language", "Language");
  show();
}

addEventListener("hashchange", show);
document.querySelector(".skip").addEventListener("click", (event) => {
  event.preventDefault(); // the hash names the view
  document.querySelector("main").focus();
});
watchDrops((files) => sendTo("situation", { files }));
if (!location.hash && (await start().catch(() => null))?.opened) history.replaceState(null, "", "#scenarios");
draw();
