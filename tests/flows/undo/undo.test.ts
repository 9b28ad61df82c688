import { expect, test } from "vitest";
import { sha256 } from "../../../src/shared/base/wire/canonical.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { DELETE_Q1, Q1 } from "../../support/terminal.ts";
import { startWorld, until } from "../../support/world.ts";
import { payloadOf } from "./undo.setup.ts";

test("Undo on a card starts a run that is approved in its turn, and each receipt names the other", async () => {
  const world = await startWorld();
  const { slack, store } = world;
  const before = world.file(Q1);
  const runId = await world.task(DELETE_Q1);
  const first = await world.approval(runId);
  const message = await world.card(first, /Can be undone for 7 days\./);
  await slack.click({ user: "U0ANA", button: "Approve", message });
  const card = await world.card(first, /Can be undone until/);
  expect(world.file(Q1)).toBeUndefined();

  await Promise.all(["U0ASKER", "U0BEN"].map((user) => slack.click({ user, button: "Undo", message: card })));
  await until(() =>
    ["U0ASKER", "U0BEN"].flatMap(slack.ephemerals).some(({ text }) => text.includes("has already asked to undo that")),
  );
  const asked = (await world.audit()).filter(({ event }) => event === "undo.requested");
  expect(asked).toHaveLength(1);
  const undoId = asked[0].detail.undo_run_id as string;
  const second = await world.approval(undoId);
  const undoCard = await world.card(second);
  expect(slack.buttonsOf(undoCard)).toEqual(["Approve", "Deny"]);
  expect(world.file(Q1)).toBeUndefined();

  await slack.click({ user: "U0ANA", button: "Approve", message: undoCard });
  expect((await world.ended(undoId)).status).toBe("completed");
  expect(world.file(Q1)).toBe(before);
  expect(slack.buttonsOf(await world.card(first, new RegExp(`Undone.*${undoId}`)))).toEqual([]);
  await world.status(runId, /Undone/);

  const [original, undo] = await Promise.all([first, second].map(({ id }) => store.getOrThrow(APPROVALS, id)));
  const { changes } = payloadOf(original.execution);
  expect(payloadOf(undo.receipt).undoes).toEqual([
    {
      run_id: runId,
      approval_id: first.id,
      receipt_digest: sha256(original.receipt.payload),
      action: "delete_file",
      changes,
    },
  ]);
  expect(payloadOf(original.undone.receipt)).toMatchObject({
    ...payloadOf(original.execution),
    undone_by: { run_id: undoId, approval_id: second.id, receipt_digest: sha256(undo.receipt.payload) },
  });
});
