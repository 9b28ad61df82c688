import { expect, test } from "vitest";
import { loadCard } from "../../../src/shared/operations/approvals/load-card.ts";
import { pauseCalls } from "../../../src/shared/operations/pause/pause.ts";
import { getPreview } from "../../../src/shared/rules/approvals/approval.ts";
import { approvalUndoStatus } from "../../../src/shared/views/undo-status.ts";
import { summariseVerdict } from "../../../src/shared/views/verdict-summary.ts";
import { ANA, call, DONE, turn } from "../../support/agent.ts";
import { until } from "../../support/world.ts";
import { startUndoAgent, write } from "./undo.setup.ts";

const change = (sql) => call("change_db", { sql });
const approveCard = async (agent, runId) => {
  const card = await loadCard(agent.store, (await agent.approval(runId)).id);
  await agent.approve(card);
  return card;
};

test("a batch's card and its undo name the call that cannot be undone", async () => {
  const agent = await startUndoAgent({ policy: 'rules: [{ tool: "*", tables: [orders], keep_undo: false }]' });
  const rename = (id) => change(`UPDATE users SET name = 'X' WHERE id = ${id}`);
  const runId = await agent.plan(turn(rename(1), change("DELETE FROM orders WHERE id = 1"), rename(2)), DONE);
  const { id } = await approveCard(agent, runId);
  await agent.ended(runId);
  expect.soft(approvalUndoStatus(await loadCard(agent.store, id), Date.now())).toMatchObject({ except: "call 2" });
  const undo = await agent.approval((await agent.undo(id)).run.id);
  expect(getPreview(undo).effect.warnings.join()).toContain(
    "“Change the database” (call 2, which deletes 1 row from orders) cannot be undone",
  );
});

test("a run is undone only while it waits on a card or has ended, and then its card no longer waits for a pause", async () => {
  const agent = await startUndoAgent({ policy: "admins: [U0ANA]\nrules: []" });
  const runId = await agent.plan(turn(write("a.txt", "a")), turn(write("b.txt", "b"), write("c.txt", "c")), DONE);
  const first = await approveCard(agent, runId);
  const second = await loadCard(agent.store, (await agent.approval(runId, first)).id);
  const early = (await agent.undo(runId)).run.id;
  await agent.act(await agent.approval(early), ANA, { type: "deny" });
  await agent.ended(early);

  await pauseCalls(agent.store, ANA);
  await agent.approve(second);
  await until(async () => (await agent.run(runId)).state.paused);
  for (const subject of [runId, second.id])
    await expect.soft(agent.undo(subject)).rejects.toThrow(/has not ended.*Stop it, or wait/);
  expect((await agent.undo(first.id)).isNew).toBe(true);

  await agent.cancel(runId);
  await agent.ended(runId);
  const card = await loadCard(agent.store, second.id);
  expect(summariseVerdict(card, card.verdict).sequel).not.toContain("resumes");
});
