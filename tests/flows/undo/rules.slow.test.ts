import { expect, test } from "vitest";
import { getPreview } from "../../../src/shared/rules/approvals/approval.ts";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { call, DONE, turn } from "../../support/agent.ts";
import { startUndoAgent, write } from "./undo.setup.ts";

test("the first card says that the policy denies the undo, and the call still runs", async () => {
  const agent = await startUndoAgent({ policy: 'rules: [{ tool: delete_file, paths: ["keep/**"], deny: true }]' });
  const runId = await agent.plan(turn(write("keep/x.txt", "x")), DONE);
  expect(buildApprovalContent(await agent.approval(runId)).effect.undo).toBe(
    "Cannot be undone, because rule 1 (delete_file) denies the undo.",
  );
  await agent.approveAll(runId);
  expect(agent.file("keep/x.txt")).toBe("x");
  await expect(agent.undo(runId)).rejects.toThrow("denies the undo");
});

test("the undo of an import needs the quorum that change_db would for those deletes", async () => {
  const agent = await startUndoAgent({
    policy: "rules: [{ tool: change_db, when: 'effect.deleted > 20', approvers: [U0ANA, U0BEN], min_approvals: 2 }]",
  });
  agent.sql("create table tags (id integer primary key)");
  const csv = ["id", ...Array.from({ length: 30 }, (_, at) => at + 1)].join("\n");
  await agent.ran(write("tags.csv", csv));
  const { run } = await agent.undo(await agent.ran(call("import_csv", { path: "tags.csv", table: "tags" })));
  const approval = await agent.approval(run.id);
  expect(getPreview(approval).summary).toContain("30 rows");
  expect(approval.gates.map(({ minApprovals }) => minApprovals)).toContain(2);
});
