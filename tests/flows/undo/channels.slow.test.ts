import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { holdpoint } from "../../support/cli.ts";
import { lacks } from "../../support/needs.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { DELETE_Q1, Q1 } from "../../support/terminal.ts";
import { createWorld, startWorld } from "../../support/world.ts";
import { press, reads, startSite, useBrowser } from "../../web/setup.ts";

/** A run in which Ana approved the deletion of a file. */
async function deleted(site) {
  const { runId, approval, url } = await site.waiting();
  await site.slack.click({ user: "U0ANA", button: "Approve", message: await site.card(approval) });
  await site.ended(runId);
  return { runId, approval, url };
}

test("in Slack, a call that a rule allowed is undone by command, or from its run's message", async () => {
  const world = await startWorld({ policy: "rules: [{ tool: delete_file, auto_approve: true }]" });
  const { slack } = world;
  const reply = async (user, text) => slack.textOf((await slack.command({ user, channel: "C0GENERAL", text })).body);
  expect(await reply("U0ASKER", "undo")).toBe("You have no run that can be undone.");
  const runId = await world.task(DELETE_Q1);
  const status = await world.status(runId, /Can be undone until/);
  expect(await reply("U0ASKER", "undo")).toContain(`/agent undo ${runId}`);
  expect(await reply("U0ASKER", "undo run_nothing")).toContain("There is no such run");
  expect(await reply("U0DAN", `undo ${runId}`)).toContain("Only the person who gave the task");

  const denied = await world.task(`undo ${runId}`);
  await slack.click({ user: "U0ANA", button: "Deny", message: await world.card(await world.approval(denied)) });
  await world.ended(denied);
  expect(await reply("U0ASKER", `undo ${denied}`)).toBe("There is nothing to undo: nothing was changed.");

  await slack.click({ user: "U0ASKER", button: "Undo", message: status });
  const [, { detail }] = (await world.audit()).filter(({ event }) => event === "undo.requested");
  const card = await world.card(await world.approval(detail.undo_run_id));
  expect(card.thread_ts).toBe(status.ts);
  await slack.click({ user: "U0ANA", button: "Approve", message: card });
  expect(slack.buttonsOf(await world.status(runId, /Undone/))).toEqual([]);
  expect(world.file(Q1)).toContain("January");
});

describe.skipIf(lacks("chromium"))("on the pages [needs Chromium]", () => {
  const browser = useBrowser();

  test("Undo leads to the new run, and the receipts link to each other and verify", async () => {
    const site = await startSite();
    const { runId, approval, url } = await deleted(site);
    const page = await browser.signIn(site, "U0ANA", { at: url });
    await reads(page, /Can be undone until/);
    await press(page, "Undo");
    await reads(page, /Waiting for approval/);
    await press(page, "Review");
    await reads(page, /Can be undone for 7 days/);
    const undoId = /apr_\w+/.exec(page.url())[0];
    await press(page, "Approve");
    await reads(page, /Done\./);
    expect(site.file(Q1)).toContain("January");

    await press(page, "Receipt");
    await reads(page, new RegExp(`Undoes\\s+delete_file in ${runId}`));
    await press(page, approval.id);
    await reads(page, new RegExp(`signature is valid[^]*Undone by\\s+run_\\w+, under ${undoId}`));

    const client = await site.client("U0ANA");
    expect(await client.post("/undo", { subject: runId })).toMatchObject({
      status: 409,
      text: expect.stringContaining("already undone"),
    });
    writeFileSync(join(site.folder, "jwks.json"), JSON.stringify(site.store.signer.jwks));
    for (const [id, line] of [
      [approval.id, `Undone by +run_\\w+, under ${undoId}`],
      [undoId, `Undoes +delete_file in ${runId}, under ${approval.id}`],
    ]) {
      writeFileSync(join(site.folder, "receipt.json"), (await client.get(`/approvals/${id}/receipt.json`)).text);
      expect((await site.cli(["verify", "receipt.json", "--jwks", "jwks.json"])).stdout).toMatch(new RegExp(line));
    }
  });
});

test("at a terminal, a run says how to undo it, and that command does", async () => {
  const world = await createWorld({ slack: "off" });
  const ran = await world.cli(["run", DELETE_Q1], { input: "y\n" });
  expect(ran.stderr).toContain("Can be undone for 7 days.");
  const [, runId] = /Can be undone until .* UTC: holdpoint undo (run_\w+)/.exec(ran.stderr);
  expect(await world.cli(["undo", runId], { input: "n\n\n" })).toMatchObject({ code: 1 });
  expect(world.file(Q1)).toBeUndefined();
  expect(await world.cli(["undo", runId], { input: "y\n" })).toMatchObject({ code: 0 });
  expect(world.file(Q1)).toContain("January");
  expect(await world.cli(["undo", runId])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already undone"),
  });
});

test("someone who has signed in at a terminal undoes through the server", async () => {
  const site = await startSite();
  const { approval } = await deleted(site);
  const laptop = { cwd: scratchFolder() };
  await holdpoint(["login", await site.link("U0BEN")], laptop);
  expect((await holdpoint(["review", approval.id], laptop)).stdout).toContain(`holdpoint undo ${approval.id}`);
  expect(await holdpoint(["undo", approval.id], { ...laptop, input: "y\n" })).toMatchObject({ code: 0 });
  expect(site.file(Q1)).toContain("January");
  expect(await site.events("undo.requested")).toMatchObject([{ by: { id: "U0BEN" }, detail: { via: "terminal" } }]);
});
