import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (path: string) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url), "utf8"));

test("holdpoint-sdk has the version, the entry points and the dependencies' ranges of holdpoint", () => {
  const [whole, light] = [read("package.json"), read("packages/holdpoint-sdk/package.json")];
  const { "./sdk": client, ...adapters } = whole.exports;
  expect(light).toMatchObject({ version: whole.version, license: whole.license, engines: whole.engines });
  expect(light.exports).toEqual({ ".": client, ...adapters });
  expect(whole.dependencies).toMatchObject(light.dependencies);
});
