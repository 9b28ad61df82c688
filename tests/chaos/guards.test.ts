import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { put } from "../support/tools.ts";
import { checkGuard, FORMAT, GUARDS } from "./preload.mjs";

test.each(Object.keys(GUARDS))("the guard %s is still where the harness switches it off", (name) => {
  expect(() => checkGuard(ROOT, name)).not.toThrow();
});

test("the data format is still named as the harness expects", () => {
  expect(readFileSync(join(ROOT, "dist/shared/store/redis/sealer.js"), "utf8")).toMatch(FORMAT);
});

test("a guard whose file was moved or whose text has changed is an error", () => {
  const [[file, text]] = GUARDS.sweeper;
  const checkout = scratchFolder();
  put(checkout, { [`dist/${file}`]: text });
  expect(() => checkGuard(checkout, "sweeper")).toThrow("is no longer built");
  put(checkout, { [`src/${file.replace(/js$/, "ts")}`]: "", [`dist/${file}`]: "" });
  expect(() => checkGuard(checkout, "sweeper")).toThrow("no longer has");
});
