import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { pauseCalls } from "../../../src/shared/operations/pause/pause.ts";
import { resumeCalls } from "../../../src/shared/operations/pause/resume.ts";
import { markRestored } from "../../../src/shared/operations/restores/mark-restored.ts";
import { revokeStanding } from "../../../src/shared/operations/standing/manage-standing.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { RunRecorder } from "../../../src/worker/recorder/recorder.ts";
import { signedIn } from "../../cli/review-setup.ts";
import { ANA, createAgent } from "../../support/agent.ts";
import { modalOf } from "../../support/bot.ts";
import { codeOf } from "../../support/devices.ts";
import { factorsIn, ANA as SLACK_ANA } from "../../support/factors.ts";
import { lacks } from "../../support/needs.ts";
import { until } from "../../support/world.ts";
import { addAuthenticator, press, reads, startSite, useBrowser } from "../../web/setup.ts";
import { ALLOW, helpersFor, offering, TERMS, waitingInSlack, writeOnRequest } from "./standing.setup.ts";

/** A world with no Slack, in which Ana has allowed 20 more files in notes. */
async function granted(env = {}) {
  const agent = await createAgent({ policy: offering(), env });
  writeOnRequest(agent);
  await agent.start();
  const runId = await agent.give("notes/first.txt");
  const asked = await agent.approval(runId);
  expect(await agent.act(asked, ANA, { type: "approve", standing: TERMS })).toEqual([]);
  await agent.ended(runId);
  return { ...agent, asked, ...helpersFor(agent) };
}

async function allowInSlack({ world, slack, message }, user, values = {}) {
  await slack.click({ user, message, button: ALLOW, allowStale: true });
  await modalOf(world, user, /without asking/);
  return slack.submit({ user, values });
}

test("fifty calls that race on three workers for 20 uses run exactly 20", async () => {
  const agent = await granted({ HOLDPOINT_MAX_RUNS_PER_PERSON: "60" });
  await Promise.all([agent.start("worker"), agent.start("worker")]);
  const runs = await Promise.all(Array.from({ length: 50 }, (_, at) => agent.give(`notes/${at}.txt`)));
  const rests = await Promise.all(runs.map(agent.restOf));
  expect(rests.filter((status) => status === "completed")).toHaveLength(20);
  expect(rests.filter((status) => status === "waiting")).toHaveLength(30);
  expect(readdirSync(join(agent.workspace, "notes")).filter((name) => /^\d/.test(name))).toHaveLength(20);
  const uses = (await agent.events("standing.used")).map(({ detail }) => detail.use);
  expect(uses).toEqual(Array.from({ length: 20 }, (_, at) => at + 1));
  expect(await agent.inForce()).toEqual([]);
}, 120_000);

test("a tightened policy ends it for good, and an unrelated rule does not", async () => {
  const agent = await granted();
  const setPolicy = async (text) => {
    agent.setPolicy(text);
    await until(() => agent.core.policy.current().source.text === text);
  };
  await setPolicy(offering().replace("[", "[{ tool: crm__drop, deny: true }, "));
  expect(await agent.restOf(await agent.give("notes/a.txt"))).toBe("completed");
  await setPolicy(offering("min_approvals: 2"));
  await until(async () => (await agent.events("standing.ended"))[0]?.detail.why === "policy_changed");
  await setPolicy(offering());
  expect(await agent.restOf(await agent.give("notes/b.txt"))).toBe("waiting");
});

test("a call whose target changes under it gives its use back, and is judged again", async () => {
  const agent = await granted();
  const { claim } = RunRecorder.prototype;
  vi.spyOn(RunRecorder.prototype, "claim").mockImplementationOnce(function (...args) {
    writeFileSync(join(agent.workspace, "notes/a.txt"), "somebody else's");
    return claim.apply(this, args);
  });
  expect(await agent.restOf(await agent.give("notes/a.txt"))).toBe("completed");
  const outcomes = (await agent.events("approval.executed")).map(({ detail }) => detail.outcome);
  expect(outcomes).toEqual(["done", "not_run", "done"]);
  expect(await agent.inForce()).toMatchObject([{ used: 1 }]);
});

test("a pause holds its calls, and one that is revoked meanwhile asks afterwards", async () => {
  const agent = await granted();
  await pauseCalls(agent.store, ANA);
  const runId = await agent.give("notes/a.txt");
  await until(async () => (await agent.run(runId)).state.paused);
  const [{ id, used }] = await agent.inForce();
  expect(used).toBe(0);
  await revokeStanding(agent.store, agent.core.policy.current(), id, { person: ANA });
  await resumeCalls(agent.store, ANA);
  expect(await agent.restOf(runId)).toBe("waiting");
  expect(agent.file("notes/a.txt")).toBeUndefined();
});

test("a restore of Redis ends it, as its count may have gone back", async () => {
  const agent = await granted();
  await markRestored(agent.store);
  expect(await agent.inForce()).toEqual([]);
  expect(await agent.restOf(await agent.give("notes/a.txt"))).toBe("waiting");
});

test("the commands list it, show it in receipts, and revoke it", async () => {
  const agent = await granted();
  await agent.ended(await agent.give("notes/a.txt"));
  const [{ id, used }] = JSON.parse((await agent.cli(["standing", "list", "--json"])).stdout);
  expect(used).toBe(1);
  expect((await agent.cli(["standing", "list"])).stdout).toContain(`${id}  Write files in notes/ with write_file`);

  writeFileSync(join(agent.folder, "jwks.json"), JSON.stringify(agent.store.signer.jwks));
  const verify = async (approvalId) => {
    const { receipt } = await agent.store.getOrThrow(APPROVALS, approvalId);
    writeFileSync(join(agent.folder, "receipt.json"), JSON.stringify(receipt));
    return (await agent.cli(["verify", "receipt.json", "--jwks", "jwks.json"])).stdout;
  };
  expect(await verify(agent.asked.id)).toMatch(new RegExp(`Grants +${id}: .*write files in notes/`));
  const [use] = await agent.events("standing.used");
  expect(await verify(use.approvalId)).toMatch(new RegExp(`Standing approval +${id}, use 1 of 20, from Ana`));

  expect((await agent.cli(["standing", "revoke", "std_nothing"])).code).toBe(1);
  expect((await agent.cli(["standing", "revoke", id])).stdout).toMatch(/^Revoked/);
  expect(await agent.restOf(await agent.give("notes/b.txt"))).toBe("waiting");
}, 120_000);

test("it ends as soon as its approver has left the user group", async () => {
  const waiting = await waitingInSlack({ policy: offering('approvers: ["@finance-leads"]') });
  const { world, slack, runId, restOf, events } = waiting;
  await allowInSlack(waiting, "U0CARA");
  await world.ended(runId);
  expect(await restOf(await world.task("notes/a.txt"))).toBe("completed");
  slack.usergroups.S0FINANCE.users = ["U0BEN"];
  expect(await restOf(await world.task("notes/b.txt"))).toBe("waiting");
  expect(await events("standing.ended")).toMatchObject([{ detail: { why: "approver_lost_right" } }]);
});

test("with a quorum and a code, each approver gives theirs, in Slack or a terminal, and the narrowest bounds win", async () => {
  const waiting = await waitingInSlack({ policy: offering("min_approvals: 2, require: totp") });
  const { world, asked, runId, inForce } = waiting;
  const factors = factorsIn(world);
  const [ana, ben] = [await factors.addApp(SLACK_ANA), await factors.addApp({ id: "U0BEN", name: "Ben" })];
  expect((await allowInSlack(waiting, "U0ANA", { "One-time code": "12" })).errors).toHaveProperty("One-time code");
  await world.slack.submit({ user: "U0ANA", values: { "How many more calls": "3", "One-time code": codeOf(ana, 1) } });
  await world.card(asked, /Ana would also allow similar calls: 3 calls/);
  expect(await inForce()).toEqual([]);

  const terminal = await signedIn(world, "U0BEN");
  const { stdout } = await terminal.cli(["review", asked.id], `m\n10 minutes\n9\n\n${codeOf(ben, 1)}\n`);
  expect(stdout).toContain("Approved by Ana, Ben");
  await world.ended(runId);
  expect(await inForce()).toMatchObject([{ bounds: { uses: 3, forMs: 600_000 } }]);
}, 120_000);

const { signIn } = lacks("chromium") ? { signIn: undefined } : useBrowser();

test.skipIf(lacks("chromium"))(
  "on the web, a passkey signs the bounds, and the list revokes it [needs chromium]",
  async () => {
    const site = await startSite({ model: true, policy: offering("require: passkey") });
    writeOnRequest(site);
    const { approval, url, runId } = await site.waiting("notes/first.txt");
    expect(site.slack.linksOf(await site.card(approval)).map((link) => link.url)).toContain(`${url}/standing`);
    const page = await signIn(site, "U0ANA", { origin: "operator", at: "/account/passkey" });
    await addAuthenticator(page);
    await press(page, "Create the passkey");
    await page.goto(url);
    await press(page, ALLOW);
    await page.getByLabel("How many more calls").fill("21");
    await press(page, "Go on to your passkey");
    await reads(page, /The policy allows at most 20/);
    await page.getByLabel("How many more calls").fill("4");
    await press(page, "Go on to your passkey");
    await press(page, "Approve and allow with your passkey");
    await site.ended(runId);

    const { receipt } = await site.stored(approval);
    const { signer } = site.store;
    expect(checkReceipt(receipt, signer.jwks).valid).toBe(true);
    const widened = signer.sign(JSON.parse(receipt.payload.replaceAll('"uses":4', '"uses":20')));
    expect(checkReceipt(widened, signer.jwks)).toEqual({
      valid: false,
      reason: "The passkey of Ana did not sign this approval.",
    });

    await page.goto(`${site.url}/standing`);
    await reads(page, /Write files in notes\/ with write_file\s+Up to 1 file a call · used 0 of 4 times/);
    await page.getByText("Revoke", { exact: true }).click();
    await press(page, "Yes, revoke it");
    await reads(page, /None is in force/);
  },
  120_000,
);
