import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLES, SCRIPTS } from "./example-clients.setup.ts";

test("every example is listed, and every Node script is run", () => {
  const names = readdirSync(EXAMPLES).filter((name) => name !== "README.md");
  const listing = readFileSync(join(EXAMPLES, "README.md"), "utf8");
  expect(names.filter((name) => !listing.includes(`](${name}`))).toEqual([]);
  expect(names.filter((name) => name.endsWith(".mjs"))).toEqual(SCRIPTS.map(([name]) => name).sort());
});
