import type { Reporter, TestModule } from "vitest/node";
import { programs } from "./needs.ts";

/** A test that has what it needs was skipped for another reason, such as `-t`. */
function lacksProgram(testName: string) {
  const needs = [...testName.toLowerCase().matchAll(/\[needs (.*?)\]/g)].flatMap(([, list]) => list.split(/, | and /));
  return needs.some((name) => !programs[name]);
}

/** Ends the output with the name of every test that lacked a program. In CI, any skipped test is a failure. */
export default class SkippedReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const count = (state: "passed" | "failed" | "skipped") =>
      modules.flatMap(({ children }) => [...children.allTests(state)]);
    const skipped = count("skipped");
    const forWant = skipped.filter(({ fullName }) => lacksProgram(fullName));
    if (forWant.length > 0) console.log("Skipped, for want of a program that is not installed:");
    for (const { fullName } of forWant) console.log(`  ${fullName}`);
    if (process.env.CI && skipped.length > 0) process.exitCode = 1;
    console.log(`${count("passed").length} passed, ${count("failed").length} failed, ${skipped.length} skipped`);
  }
}
