import { expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";

const EXAMPLES = [
  { name: "read-a-file", task: "show me the q1 sales report", calls: ["search_files ok", "read_file ok"] },
  {
    name: "recover-from-an-error",
    task: "read /wrong/path/sales.csv",
    calls: ["read_file tool_error", "search_files ok", "read_file ok"],
  },
  { name: "delete-with-approval", task: "delete the q1 sales file", calls: ["search_files ok", "delete_file ok"] },
  { name: "query-the-database", task: "show me all users in the database", calls: ["describe_db ok", "query_db ok"] },
];

/** Ids are random, so the files number them in order of appearance. */
function withSteadyIds(json: string) {
  const { id, messages } = JSON.parse(json);
  const calls: string[] = messages.flatMap(({ tool_call_id }) => tool_call_id ?? []);
  return calls.reduce((text, call, at) => text.replaceAll(`"${call}"`, `"call_${at + 1}"`), json.replace(id, "run_1"));
}

test.each(EXAMPLES)("the trace $name is what `run --json` prints", async ({ name, task, calls }) => {
  const { code, stdout, stderr } = await holdpoint(["run", task, "--json"], { cwd: scratchFolder(), input: "y\n" });
  expect(code, stderr).toBe(0);
  expect(stderr.includes("Approval needed")).toBe(task.startsWith("delete"));
  const results = JSON.parse(stdout).messages.filter(({ role }) => role === "tool");
  expect(results.map((result) => `${result.name} ${result.outcome}`)).toEqual(calls);
  await expect(withSteadyIds(stdout)).toMatchFileSnapshot(`../../examples/traces/${name}.json`);
});
