import { expect, test, vi } from "vitest";
import { programs } from "./needs.ts";
import SkippedReporter from "./skipped-reporter.ts";

test("a skipped test is put down to a program only if that program is missing", ({ onTestFinished }) => {
  const before = { ...programs };
  onTestFinished(() => void Object.assign(programs, before));
  Object.assign(programs, { curl: "/bin/curl", jq: undefined, chromium: "/bin/chromium" });
  vi.stubEnv("CI", "");
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  const skipped = ["filtered out [needs Chromium]", "cannot run [needs curl and jq]"].map((fullName) => ({ fullName }));
  new SkippedReporter().onTestRunEnd([{ children: { allTests: (state) => (state === "skipped" ? skipped : []) } }]);
  expect(log.mock.calls.flat().slice(1)).toEqual(["  cannot run [needs curl and jq]", "0 passed, 0 failed, 2 skipped"]);
});
