import { createRequire } from "node:module";

/** Loaded on first use: it is large, and a process may never open an HTTP connection. */
export function loadUndici(): typeof import("undici") {
  return createRequire(import.meta.url)("undici");
}
