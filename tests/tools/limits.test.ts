import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";

const UNITS: Record<string, number> = { MiB: 2 ** 20, GiB: 2 ** 30, s: 1000 };

test("the manual states every limit, in order", () => {
  const [, table = ""] = readFileSync(new URL("../../docs/tools.md", import.meta.url), "utf8").split("## Limits");
  const stated = [...table.matchAll(/\| +([\d,]+) (\w+) +\|/g)].map(
    ([, number, unit]) => Number(number.replaceAll(",", "")) * (UNITS[unit] ?? 1),
  );
  expect(stated).toEqual(Object.values(LIMITS));
});
