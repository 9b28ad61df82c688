import { renameSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { ConfigError } from "../../../src/shared/base/errors.ts";
import { openPolicySource } from "../../../src/shared/operations/policy/policy-source.ts";
import { rules, saved } from "../../support/policy.ts";
import { scratchFolder } from "../../support/scratch.ts";

// Of equal length, so that the file's size does not give the change away.
const LOOSE = rules("tool: a__b, auto_approve: true");
const TIGHT = rules("tool: a__b, deny:         true");

const open = (path) => openPolicySource({ path, approvers: [] });
const effectIn = (source) => source.current().rules[0].effect;

test("with no file, the defaults apply", () => {
  expect(open(undefined).current()).toMatchObject({ rules: [], defaultApprovers: ["local"] });
});

test("a change applies to the very next call, and an unchanged file is not parsed again", () => {
  const path = saved(LOOSE);
  const source = open(path);
  expect(source.current()).toBe(source.current());
  writeFileSync(path, TIGHT);
  expect(effectIn(source)).toBe("deny");
});

test("a file that has long been still is read again once it is replaced", () => {
  const path = saved(LOOSE);
  vi.setSystemTime(Date.now() + 60_000);
  onTestFinished(() => void vi.useRealTimers());
  const source = open(path);
  expect(effectIn(source)).toBe("auto_approve");
  renameSync(saved(TIGHT), path);
  expect(effectIn(source)).toBe("deny");
});

test.each([
  ["broken", (path) => writeFileSync(path, "rules: ["), "not valid YAML or JSON"],
  ["empty", (path) => writeFileSync(path, ""), "the policy is empty"],
  ["gone", (path) => rmSync(path), "there is no such file"],
  ["binary", (path) => writeFileSync(path, Buffer.from([80, 75, 3, 4, 0, 0, 0])), "not a text file"],
  ["too large", (path) => writeFileSync(path, `${LOOSE}#${"x".repeat(1024 * 1024)}`), "at most 1 MB"],
])("while the file is %s there is no policy, neither the last one nor the defaults", (_, spoil, message) => {
  const path = saved(LOOSE);
  const source = open(path);
  expect(effectIn(source)).toBe("auto_approve");
  spoil(path);
  expect(() => source.current()).toThrow(ConfigError);
  expect(() => source.current()).toThrow(message);
  writeFileSync(path, TIGHT);
  expect(effectIn(source)).toBe("deny");
});

test("a folder is refused as such", () => {
  expect(() => open(scratchFolder()).current()).toThrow("this is a folder");
});
