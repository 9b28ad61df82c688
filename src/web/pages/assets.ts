import { readFileSync } from "node:fs";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { BASE_CSS } from "./style/base.ts";
import { CONTENT_CSS } from "./style/content.ts";
import { CONTROLS_CSS } from "./style/controls.ts";

const SCRIPTS = ["main.js", "live.js", "times.js", "passkey.js", "find.js"];
/** By way of the package's root, so that it is the same folder when this file runs from its source. */
const COMPILED = new URL("../../../dist/web/pages/browser/", import.meta.url);
const TYPES: Record<string, string> = { js: "text/javascript", css: "text/css", svg: "image/svg+xml" };
const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 36 36"><rect width="36" height="36" rx="9" fill="#2b55c7"/><path d="M14 12v12M22 12v12" stroke="#fff" stroke-width="4" stroke-linecap="round"/></svg>';

export interface StaticAssets {
  /** Named after their content, so that browsers can keep them for good. */
  folder: string;
  serve(version: string, name: string): Response | undefined;
}

export function loadAssets(): StaticAssets {
  const files = new Map([
    ["style.css", BASE_CSS + CONTROLS_CSS + CONTENT_CSS],
    ["icon.svg", ICON],
    ...SCRIPTS.map((name) => [name, readFileSync(new URL(name, COMPILED), "utf8")] as const),
  ]);
  const current = sha256([...files.values()].join()).slice(0, 12);
  return {
    folder: `assets/${current}`,
    serve(version, name) {
      if (!files.has(name)) return undefined;
      const headers = {
        "content-type": `${TYPES[name.split(".")[1] ?? ""]}; charset=utf-8`,
        "x-content-type-options": "nosniff",
        // During an upgrade, a page from one bot can ask another for its files.
        "cache-control": version === current ? "public, max-age=31536000, immutable" : "no-store",
      };
      return new Response(files.get(name), { headers });
    },
  };
}
