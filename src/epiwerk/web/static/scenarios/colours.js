// The colours that the library's charts give to scenarios, in their order.

import { h } from "../lib/dom.js";

const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255"];
const SHARED = "#616e7c";

/** The style that colours an element as the scenario with this number, or with -1 as what all share. */
export const colourOf = (index) => ({ "--colour": index < 0 ? SHARED : PALETTE[index % PALETTE.length] });

export const swatch = (index) => h("span", { class: "swatch", style: colourOf(index) });
