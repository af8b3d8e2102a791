// The state as a link. It stands, compressed, after the #, which a browser never sends to a server.

import { ApiError } from "../lib/api.js";
import { message } from "../lib/language.js";

const PREFIX = "#scenarios/";

const through = (data, stream) => new Response(new Blob([data]).stream().pipeThrough(stream));

export async function linkTo(state) {
  const bytes = new Uint8Array(await through(JSON.stringify(state), new CompressionStream("deflate")).arrayBuffer());
  const code = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `${location.origin}/${PREFIX}${code.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** The state in the page's address, if any. It is taken out, so that a reload keeps later changes. */
export async function takeLink() {
  if (!location.hash.startsWith(PREFIX)) return null;
  const code = location.hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
  history.replaceState(null, "", "#scenarios");
  try {
    const bytes = Uint8Array.from(atob(code), (letter) => letter.charCodeAt(0));
    const { text, files, name, scope, chart, mode } = await through(bytes, new DecompressionStream("deflate")).json();
    return {
      text: text.toString(), files: { ...files }, name: String(name),
      scope: scope && String(scope), chart: chart && String(chart), mode: ["text", "model"].includes(mode) ? mode : "form",
    };
  } catch {
    throw new ApiError({ message: message("page.scenarios.bad_link", "This link is damaged."),
      remedy: message("page.scenarios.bad_link.remedy", "It may have been cut short. Copy it again, whole.") });
  }
}
