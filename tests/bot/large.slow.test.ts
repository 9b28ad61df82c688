import { expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { startApi } from "../support/api.ts";
import { marked, modalOf, Q1, untilCard, waitingOn } from "../support/bot.ts";
import { startWorld, type World } from "../support/world.ts";

/** Opens View all, turns to the first page that offers Approve, and gives all that was shown on the way. */
async function readUntilApprove(world: World, asked: { id: string }) {
  const { slack } = world;
  await slack.click({ user: "U0ANA", message: await world.card(asked), button: "View all" });
  let read = "";
  for (let page = 1; ; page++) {
    const modal = await modalOf(world, "U0ANA", new RegExp(`Page ${page} of`));
    read += slack.textOf(modal);
    if (modal.submit) return read;
    await slack.click({ user: "U0ANA", button: "Next page" });
  }
}

const numbered = (word: string, count: number) => Array.from({ length: count }, (_, at) => `${word}${at};`);
const missing = (read: string, wanted: string[]) => {
  const found = new Set(read.match(/[a-z]+\d+;/g));
  return wanted.filter((each) => !found.has(each)).length;
};

test.each(["socket", "http"] as const)(
  "over %s, a request of nearly a megabyte is read whole, and then approved",
  async (slack) => {
    const world = await startApi({ slack });
    const [rows, notes, why] = [numbered("row", 35_000), numbered("note", 8000), numbered("why", 1000)];
    const args = { rows: rows.join(" 漢字漢字\n"), ...Object.fromEntries(numbered("key", 300).map((key) => [key, 1])) };
    const body = { action: "import", args, description: why.join("\n"), metadata: { notes } };
    const { body: asked, status } = await world.send("POST /approvals", { body });
    expect(status).toBe(201);
    expect(world.slack.buttonsOf(await world.card(asked))).toEqual(["View all", "Deny"]);
    expect(missing(await readUntilApprove(world, asked), [...rows, ...notes, ...why, ...numbered("key", 300)])).toBe(0);
    await world.slack.submit({ user: "U0ANA" });
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict?.type).toBe("approved");
  },
);

test.each(["msg_blocks_too_long", "invalid_blocks"])(
  "a card that Slack refuses with %s gives way to a short one, from which it can be read and decided",
  async (error) => {
    const world = await startWorld();
    const { slack } = world;
    const when = (args: { blocks: [] }) => marked("/card")(args) && JSON.stringify(args.blocks).includes('Approve"');
    slack.fail("*", { kind: "error", error }, { times: Infinity, when });
    const { runId, asked, message } = await untilCard(world);
    expect(slack.buttonsOf(message)).toEqual(["View all", "Deny"]);
    await slack.click({ user: "U0ANA", message, button: "View all" });
    await modalOf(world, "U0ANA", /q1_sales/);
    await slack.submit({ user: "U0ANA" });
    await Promise.all([world.ended(runId), world.card(asked, /Approved by @Ana/)]);
    expect(world.file(Q1)).toBeUndefined();
  },
);

test("an edit during the reading starts it again, and the old last page approves nothing", async () => {
  const content = numbered("line", 6000).join("\n");
  const { world, slack, asked, message } = await waitingOn({ tool: "write_file", args: { path: "a.txt", content } });
  await readUntilApprove(world, asked);
  await slack.click({ user: "U0BEN", message, button: "Edit" });
  await modalOf(world, "U0BEN");
  await slack.submit({ user: "U0BEN", values: { path: "b.txt" } });
  await world.card(asked, /edited the arguments/);
  const view = slack.modal("U0ANA");
  await slack.click({ user: "U0ANA", button: "Previous page" });
  expect((await modalOf(world, "U0ANA", /b\.txt.*Page 1 of/s)).submit).toBeNull();
  expect(view.private_metadata).toBe(`${asked.id}:1`);
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toEqual([]);
});
