import { expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DELETE_Q1, onlyNode, Q1, sampleFile } from "../support/terminal.ts";

test("with only Node, it works in memory, says so, and prints nothing but JSON on standard output", async () => {
  const cwd = scratchFolder();
  const env = { ...onlyNode(), LOG_LEVEL: "debug", OPENAI_API_KEY: "sk-fake" };
  const { code, stdout, stderr } = await holdpoint(["run", ...DELETE_Q1.split(" "), "--json"], {
    cwd,
    env,
    input: "yes, but not that file\r\n Y \r\n",
  });
  expect(JSON.parse(stdout)).toMatchObject({
    status: "completed",
    final_answer: expect.stringContaining("Deleted"),
    retry_count: 0,
    messages: expect.arrayContaining([{ role: "user", content: DELETE_Q1 }]),
  });
  expect(stderr).toMatch(
    /kept in memory[\s\S]*Offline keyword planner[\s\S]*Type one of the letters[\s\S]*Approved by/,
  );
  expect(sampleFile(cwd, Q1)).toBeUndefined();
  expect(code).toBe(0);
});
