import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { call, DONE, Q1, startAgent, turn } from "../../support/agent.ts";
import { askedAgain } from "./previews.setup.ts";

const textOf = (exhibits) => exhibits.map(({ label, text }) => `${label}\n${text}`).join("\n");

test("previews show the effect, and change nothing", async () => {
  const agent = await startAgent();
  const state = () => [agent.file(Q1), agent.sql("select status from users"), agent.sql("select id from orders")];
  const before = state();
  const shown = async (tool, args) => buildApprovalContent((await agent.waiting(turn(call(tool, args)))).approval);

  expect(textOf((await shown("write_file", { path: Q1, content: "gone\n" })).subject)).toMatch(/-January[\s\S]*\+gone/);
  expect(textOf((await shown("delete_file", { path: Q1 })).preview)).toContain("month,region");
  const update = await shown("update_db", { table: "users", where: { id: 2 }, set: { status: "banned" } });
  expect(textOf(update.preview)).toContain("banned");
  expect((await shown("delete_db_record", { table: "users", where: { id: 2 } })).title).toBe(
    "Deletes 4 rows in 2 tables",
  );
  expect(state()).toEqual(before);
});

describe("a target that changed during the wait", () => {
  test("is put to people again with what changed, for a file", async () => {
    const agent = await startAgent();
    const waiting = await agent.waiting(turn(call("delete_file", { path: Q1 })), DONE);
    writeFileSync(join(agent.workspace, Q1), "the only copy\n");
    const again = await askedAgain(agent, waiting);
    expect(textOf(buildApprovalContent(again).changes)).toContain("the only copy");
    expect(agent.file(Q1)).toBe("the only copy\n");
    await agent.approve(again);
    await agent.ended(waiting.runId);
    expect(agent.file(Q1)).toBeUndefined();
  });
});
