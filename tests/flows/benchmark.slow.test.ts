import { expect, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";

test("the benchmarks find everything that they import from the built program", async () => {
  const ended = await launch(process.execPath, ["--import", "tsx", "bench/main.ts", "--help"], { cwd: ROOT }).ended;
  expect(ended).toMatchObject({ code: 0, stderr: "", stdout: expect.stringContaining("Usage:") });
});
