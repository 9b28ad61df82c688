import type { Reporter, TestModule } from "vitest/node";

/** Ends the output with the name of every test that did not run. In CI, one is a failure. */
export default class SkippedReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const count = (state: "passed" | "failed" | "skipped") =>
      modules.flatMap(({ children }) => [...children.allTests(state)]);
    const skipped = count("skipped");
    const forWant = skipped.filter(({ fullName }) => fullName.includes("[needs "));
    if (forWant.length > 0) console.log("Skipped, for want of a program that is not installed:");
    for (const { fullName } of forWant) console.log(`  ${fullName}`);
    if (process.env.CI && skipped.length > 0) process.exitCode = 1;
    console.log(`${count("passed").length} passed, ${count("failed").length} failed, ${skipped.length} skipped`);
  }
}
