import { expect, test } from "vitest";
import { sha256 } from "../../../src/shared/base/wire/canonical.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { modalOf, told } from "../../support/bot.ts";
import { until } from "../../support/world.ts";
import { ALLOW, waitingInSlack } from "./standing.setup.ts";

test("an approver allows similar calls in Slack, which run quietly with their own receipts until it is revoked", async () => {
  const { world, slack, runId, asked, message, restOf, events } = await waitingInSlack();
  await slack.click({ user: "U0ANA", message, button: ALLOW });
  await modalOf(world, "U0ANA", /lets Asker's tasks write files in notes\/ with write_file/);
  const tooMuch = await slack.submit({ user: "U0ANA", values: { "For how long": "2h", "How many more calls": "x" } });
  expect(tooMuch.errors).toEqual({
    "For how long": "The policy allows at most 1 hour.",
    "How many more calls": "Write a whole number, 1 or more.",
  });
  await slack.submit({ user: "U0ANA", values: { "For how long": "30m", "How many more calls": "5" } });
  await world.ended(runId);
  await world.card(asked, /Similar calls were allowed too: 5 calls of up to 1 file, within 30 minutes/);

  const second = await world.task("notes/second.txt");
  expect(await restOf(second)).toBe("completed");
  expect(world.file("notes/second.txt")).toBe("text");
  const post = await until(() => slack.messages().find((each) => /Use 1 of 5/.test(slack.textOf(each))));
  expect(post.thread_ts).toBe((await world.status(second)).ts);
  expect(slack.pingsOf(post)).toEqual([]);

  const { receipt } = await world.store.getOrThrow(APPROVALS, asked.id);
  const { grants } = JSON.parse(receipt.payload);
  expect(grants).toMatchObject({ folders: [{ name: "notes", access: "write" }], uses: 5, size: 1 });
  const [used] = await events("standing.used");
  const use = await world.store.getOrThrow(APPROVALS, used.approvalId);
  expect(JSON.parse(use.receipt.payload)).toMatchObject({
    verdict: "approved",
    standing: { id: grants.id, approval_id: asked.id, receipt_digest: sha256(receipt.payload), use: 1 },
  });
  expect(JSON.parse(use.execution.payload).outcome).toBe("done");

  expect(await restOf(await world.task("reports/other.txt"))).toBe("waiting");
  expect(await restOf(await world.task("notes/dans.txt", { user: "U0DAN" }))).toBe("waiting");

  expect(slack.textOf((await slack.command({ user: "U0DAN", text: "standing" })).body)).toMatch(/^No standing/);
  await slack.command({ user: "U0BEN", text: "standing" });
  await slack.click({ user: "U0BEN", message: await told(world, "U0BEN", /used 1 of 5 times/), button: "Revoke" });
  await told(world, "U0BEN", /Revoked/);
  expect(await restOf(await world.task("notes/third.txt"))).toBe("waiting");
  expect((await events("standing.")).map(({ event, by }) => `${event} ${by.name}`)).toEqual([
    "standing.granted Ana",
    "standing.used Asker",
    "standing.revoked Ben",
  ]);
});
