import { expect, test } from "vitest";
import { loadCard } from "../../../src/shared/operations/approvals/load-card.ts";
import { call, Q1, turn } from "../../support/agent.ts";
import { modalOf, reply } from "../../support/bot.ts";
import { until } from "../../support/world.ts";
import { waitingOnBatch, write } from "./batches.setup.ts";

test("calls that are proposed together share a card, on which some are chosen, run in order, and undone", async () => {
  const calls = [
    write("a.txt", "one"),
    call("edit_file", { path: "a.txt", edits: [{ old: "one", new: "two" }] }),
    call("delete_file", { path: Q1 }),
    call("move_file", { from: "a.txt", to: "b.txt" }),
  ];
  const { agent, slack, runId, card } = await waitingOnBatch(calls, { slack: "socket" }, [turn(calls[2])]);
  const message = await agent.card(card);
  expect(slack.buttonsOf(message).slice(0, 3)).toEqual(["Approve all 4", "Choose…", "Deny"]);
  expect((await reply(agent, "U0ANA", "pending")).match(/q1_sales/g)).toHaveLength(1);

  await slack.click({ user: "U0ANA", message, button: "Choose…" });
  const { options } = (await modalOf(agent, "U0ANA")).blocks.find(({ type }) => type === "input").element;
  await slack.submit({ user: "U0ANA", values: { "Calls 1–4": [0, 1, 3].map((at) => options[at].text.text) } });
  await agent.ended(runId);
  expect([agent.file("a.txt"), agent.file("b.txt"), agent.file(Q1)]).toEqual([undefined, "two", expect.any(String)]);
  expect(await agent.outcomes(runId)).toEqual(["ok", "ok", "denied", "ok", "already_turned_down"]);
  expect(agent.told()[2].content).toMatch(/Ana did not choose this call/);
  const receipts = (await loadCard(agent.store, card.id)).calls.map(({ receipt }) => JSON.parse(receipt.payload));
  expect(receipts.map(({ verdict, action, batch }) => `${batch.call} ${action} ${verdict}`)).toEqual([
    "1 write_file approved",
    "2 edit_file approved",
    "3 delete_file denied",
    "4 move_file approved",
  ]);

  const ended = await agent.card(card, /Calls 1, 2 and 4 ran\. Call 3 was not chosen\./);
  await slack.click({ user: "U0ANA", message: ended, button: "Undo" });
  const undoId = (await until(async () => (await agent.audit()).find(({ event }) => event === "undo.requested"))).detail
    .undo_run_id as string;
  await agent.approve(await agent.approval(undoId));
  await agent.card(card, /Undone/);
  expect([agent.file("a.txt"), agent.file("b.txt")]).toEqual([undefined, undefined]);
});
