import { existsSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { Holdpoint } from "../../../src/sdk/index.ts";
import { proxied } from "../../sdk/proxy.setup.ts";
import { lacks } from "../../support/needs.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { failureOf, startRelay, startSdk, textOf } from "../../support/sdk.ts";
import { DELETE_Q1, inTerminal, onlyNode, Q1 } from "../../support/terminal.ts";
import { until } from "../../support/world.ts";
import { press, reads, startSite, useBrowser } from "../../web/setup.ts";
import { pause, resume } from "./pause.setup.ts";

const policy = "rules: [{ tool: deploy, auto_approve: true, timeout: 1h }]";

test("the API neither shows nor uses up an approval during a pause", async () => {
  const api = await startSdk({ policy });
  const ask = async (action) => (await api.send("POST /approvals", { body: { action } })).body;
  const earlier = await ask("deploy");
  expect(earlier.status).toBe("approved");
  await pause(api);
  const [byRule, byVote] = [await ask("deploy"), await ask("refund")];
  expect(byRule).toMatchObject({ status: "pending", paused: true });
  await api.approve();
  await until(async () => (await api.reply(byVote.id)).paused);
  await api.card(byVote, /Holdpoint is paused/);
  for (const { id } of [earlier, byRule, byVote]) {
    expect(await api.reply(id)).not.toHaveProperty("receipt");
    expect((await api.send(`GET /approvals/${id}/verify`)).body).toEqual({ valid: false, receipt: null });
    expect((await api.send(`POST /approvals/${id}/consume`, { body: {} })).body).toMatchObject({ code: "paused" });
  }
  const waiting = api.send(`GET /approvals/${byRule.id}?wait=60`);
  expect(await resume(api)).toEqual({ status: "resumed", waiting: 3 });
  expect((await waiting).body.status).toBe("approved");
  for (const { id } of [earlier, byRule, byVote])
    expect((await api.send(`POST /approvals/${id}/consume`, { body: {} })).status).toBe(200);
  await api.card(byVote, /^(?!.*is paused)/s);
  expect(api.cardCount()).toBe(1);
});

test("a wrapped function waits out a pause that begins just before it would run", async () => {
  const api = await startSdk({ policy });
  let isFirst = true;
  const url = await startRelay(api.url, async (request, pass) => {
    if (request.endsWith("/consume") && isFirst) await pause(api);
    isFirst &&= !request.endsWith("/consume");
    return pass();
  });
  const [onPending, deploy] = [vi.fn(), vi.fn(() => "deployed")];
  const running = new Holdpoint({ url, apiKey: api.key, onPending }).requireApproval({ action: "deploy" })(deploy)();
  await until(() => onPending.mock.calls.length > 0);
  expect([onPending.mock.calls[0][0].paused, deploy.mock.calls]).toEqual([true, []]);
  await resume(api);
  expect(await running).toBe("deployed");
});

test("a caller is told when its approval expires during a pause, and can give up before that", async () => {
  const api = await startSdk({ policy });
  const { id } = await api.holdpoint.authorize({ action: "deploy", wait: false });
  await pause(api);
  expect((await failureOf(api.holdpoint.consume(id, {}, { timeoutMs: 300 }))).name).toBe("ApprovalTimeout");
  const failure = await failureOf(api.holdpoint.authorize({ action: "deploy", expiresIn: 2 }));
  expect(failure).toMatchObject({ name: "ApprovalExpired", message: expect.stringContaining("was paused") });
});

test("the gateway holds an approved call, and says why", async () => {
  const gateway = await proxied();
  await pause(gateway);
  const progress = [];
  const writing = gateway.write({ onprogress: ({ message }) => progress.push(message) });
  await gateway.approve();
  await until(() => progress.some((message) => /waiting for an admin to resume/.test(message)));
  expect(existsSync(gateway.fresh)).toBe(false);
  await resume(gateway);
  expect(textOf(await writing)).toContain("Successfully wrote");
});

describe.skipIf(lacks("chromium"))("on the pages [needs chromium]", { timeout: 120_000 }, () => {
  const { signIn } = useBrowser();

  test("an admin pauses and resumes, and an open page follows", async () => {
    const site = await startSite();
    const { runId, approval } = await site.waiting();
    expect((await (await site.client("U0ASKER")).post("/admin/pause")).status).toBe(403);
    const watching = await signIn(site, "U0ASKER", { at: `runs/${runId}` });
    const admin = await signIn(site, "U0ANA", { at: "admin" });
    await press(admin, "Pause Holdpoint");
    await reads(watching, /Holdpoint is paused.*Paused by Ana/s);
    await site.slack.click({ user: "U0BEN", message: await site.card(approval), button: "Approve" });
    await reads(watching, /Waited for an admin to resume/);
    await admin.reload();
    await reads(admin, /1 call will go on/);
    expect((await (await site.client("U0ASKER")).post("/admin/resume")).status).toBe(403);
    await press(admin, "Resume");
    expect(await reads(watching, /Deleted/)).not.toContain("Holdpoint is paused");
  });
});

test.skipIf(lacks("script"))("the prompt pauses and resumes [needs script]", async () => {
  const terminal = inTerminal(["start"], { cwd: scratchFolder(), env: onlyNode() });
  await terminal.answer("task> ", "pause");
  await terminal.shows("Holdpoint is paused. Type resume");
  await terminal.answer("task> ", DELETE_Q1);
  await terminal.answer("Your decision: ", "y");
  await terminal.shows("so the call has not started");
  await terminal.answer("task> ", "status");
  await terminal.shows(`Paused  ${DELETE_Q1}`);
  expect(terminal.screen()).not.toContain(`Deleted ${Q1}`);
  await terminal.answer("task> ", "resume");
  await terminal.shows("1 call waited");
});
