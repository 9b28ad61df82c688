import { expect, test } from "vitest";
import { GATED_TOOLS } from "../../../src/shared/rules/calls/bundled-tools.ts";
import { call, Q1 } from "../../support/agent.ts";
import { AUTO, startUndoAgent } from "./undo.setup.ts";

const ARGUMENTS = {
  write_file: { path: "in.csv", content: "name,email\nFay,fay@example.com\n" },
  import_csv: { path: "in.csv", table: "users" },
  update_db: { table: "users", where: { name: "Fay" }, set: { status: "inactive" } },
  change_db: { sql: "UPDATE orders SET total = total + 1 WHERE id < 4" },
  delete_db_record: { table: "users", where: { id: 1 } },
  export_csv: { sql: "SELECT * FROM users", path: "out.csv" },
  edit_file: { path: Q1, edits: [{ old: "month", new: "period" }] },
  move_file: { from: "reports", to: "old/reports" },
  delete_file: { path: "notes/todo.txt" },
  delete_folder: { path: "old" },
};

// A tool that committed without asking the worker could be sent twice after a crash.
test("every tool that changes something saves first, and one undo reverses them all", async () => {
  expect(Object.keys(ARGUMENTS).sort()).toEqual([...GATED_TOOLS].sort());
  const agent = await startUndoAgent({ policy: AUTO });
  const state = () => [
    ...[Q1, "notes/todo.txt", "in.csv", "out.csv"].map(agent.file),
    agent.sql("select json_array(id, name, status) from users order by id"),
    agent.sql("select json_array(id, user_id, total) from orders order by id"),
  ];
  const before = state();
  const runId = await agent.ran(...Object.entries(ARGUMENTS).map(([tool, args]) => call(tool, args)));
  expect(await agent.steps(runId, "result")).toMatchObject(
    Object.keys(ARGUMENTS).map((tool) => ({ tool, outcome: "ok", changes: [{ undo: { bytes: expect.any(Number) } }] })),
  );
  expect((await agent.ended((await agent.undo(runId)).run.id)).status).toBe("completed");
  expect(state()).toEqual(before);
});
