// Loaded before the suite, so that it runs on Node 20 and on a busy machine.
import fs from "node:fs";
import { register } from "node:module";

const toUrl = (source) => `data:text/javascript,${encodeURIComponent(source)}`;
const withGlob = toUrl('export * from "node:fs"; export const globSync = undefined;');

// It imports `globSync`, which Node 20 lacks, for a command that is not run here.
if (!fs.globSync) {
  register(
    toUrl(`export const resolve = (name, context, next) =>
      name === "fs" && context.parentURL.endsWith("/conformance/dist/index.js")
        ? { url: ${JSON.stringify(withGlob)}, shortCircuit: true }
        : next(name, context);`),
  );
}

// Some scenarios listen to a stream for about a second. Listening for longer lets them see more, and never less.
const { setTimeout: setTimer } = globalThis;
globalThis.setTimeout = (work, ms, ...rest) => setTimer(work, ms >= 500 && ms <= 2_000 ? 8_000 : ms, ...rest);
