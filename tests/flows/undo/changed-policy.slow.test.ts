import { expect, test } from "vitest";
import { getPreview } from "../../../src/shared/rules/approvals/approval.ts";
import { createApprovalMasker } from "../../../src/shared/rules/approvals/mask.ts";
import { call } from "../../support/agent.ts";
import { until } from "../../support/world.ts";
import { startUndoAgent } from "./undo.setup.ts";

test("what the original redacted stays redacted in its undo, and in the undo of that, under a looser policy", async () => {
  const agent = await startUndoAgent({
    policy: "rules: [{ tool: update_db, require_approval: true, redact_fields: [phone] }]",
  });
  let runId = await agent.ran(call("update_db", { table: "users", where: { id: 2 }, set: { phone: "ex-directory" } }));
  agent.setPolicy("rules: []");
  await until(() => agent.core.policy.current().rules.length === 0);
  for (const _ of ["undo", "undo of the undo"]) {
    runId = (await agent.undo(runId)).run.id;
    const approval = await agent.approval(runId);
    expect(JSON.stringify(getPreview(approval))).toContain("ex-directory");
    expect(JSON.stringify(createApprovalMasker(approval).preview(getPreview(approval)))).not.toContain("ex-directory");
    await agent.approveAll(runId);
  }
});
