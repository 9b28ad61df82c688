import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { suggestTask } from "../../src/cli/prompt/suggest-task.ts";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { ensureSampleWorkspace } from "../../src/tools/samples.ts";
import { parseIntent } from "../../src/worker/planners/offline/intent.ts";
import { scratchFolder } from "../support/scratch.ts";

test("the suggested task names no file that is gone, and changes none of the user's own", async () => {
  const cwd = scratchFolder();
  const workspace = join(cwd, ".holdpoint/workspace");
  const suggest = (env = {}) => suggestTask(readSettings({ env, cwd }).settings);
  const first = { task: "delete the q1 sales file" };
  expect(suggest()).toEqual(first);
  await ensureSampleWorkspace(workspace);
  expect(suggest()).toEqual(first);

  const aboutSamples = expect.stringContaining("delete the folder .holdpoint/workspace and restart");
  rmSync(join(workspace, "reports/q1_sales.csv"));
  expect(suggest()).toEqual({ task: "delete the q2 sales file", aboutSamples });
  rmSync(join(workspace, "reports"), { recursive: true });
  expect(suggest()).toEqual({ task: 'write "hello" to hello.txt', aboutSamples });
  expect(suggest({ HOLDPOINT_WORKSPACE: cwd })).toEqual({ task: "list files" });
});

test.each(["hello.txt", "next.config.js"])("the offline planner takes no word of %s for a greeting", (path) => {
  expect(parseIntent(`Hello. write "hello" to ${path}`, () => undefined)).toEqual({
    verb: "write",
    path,
    content: "hello",
  });
});
