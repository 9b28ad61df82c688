import { describe, expect, onTestFinished, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";

/** `npm run chaos`, but for the build. */
function chaos(args: string) {
  const command = ["--import", "tsx", "tests/chaos/main.ts", "--patience", "300", ...args.split(" ")];
  const harness = launch(process.execPath, command, { cwd: ROOT, env: { TMPDIR: scratchFolder() } });
  // SIGTERM lets it end the processes that it started.
  onTestFinished(async () => void (await harness.kill("SIGTERM")));
  return harness.ended;
}

describe.skipIf(lacks("redis-server"))("the chaos harness [needs redis-server]", { timeout: 900_000 }, () => {
  test("finds the promises kept through every kind of fault", async () => {
    const { code, stdout, stderr } = await chaos("--runs 30 --seed 1");
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toMatch(/^Passed/m);
  });

  test("finds a change that is not undone when tools commit before anything is saved", async () => {
    const { code, stdout, stderr } = await chaos(
      "--runs 1 --seed 1 --without save-first --faults kill-during-file-undo",
    );
    expect(code, stdout + stderr).toBe(1);
    expect(stdout).toMatch(/^FAILED.*changes not made once, or not undone/m);
  });

  test("finds a double execution when calls are not claimed", async () => {
    const { code, stdout, stderr } = await chaos(
      "--runs 1 --seed 1 --without claim --faults kill-executed-not-recorded",
    );
    expect(code, stdout + stderr).toBe(1);
    expect(stdout).toMatch(/^FAILED.*double executions/m);
  });
});
