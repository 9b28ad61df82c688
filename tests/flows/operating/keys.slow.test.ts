import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { Q1 } from "../../support/agent.ts";
import { codeOf } from "../../support/devices.ts";
import { ANA, factorsIn } from "../../support/factors.ts";
import { lacks } from "../../support/needs.ts";
import { until } from "../../support/world.ts";
import { startSite } from "../../web/setup.ts";
import { heldUp, pause, resume } from "../pause/pause.setup.ts";

const policy = "rules: [{ tool: deploy, auto_approve: true }, { tool: delete_file, require: totp }]";

describe.skipIf(lacks("redis-server"))("with a real Redis [needs redis-server]", () => {
  test("after a reseal, everything works without the old secret", async () => {
    const site = await startSite({ policy });
    const appSecret = await factorsIn(site).addApp(ANA);
    const [ana, approved, { runId, approval }] = [
      await site.client("U0ANA"),
      await site.ask({ action: "deploy" }),
      await site.waiting(),
    ];
    const before = (await site.cli(["audit", "export"])).stdout;
    const dropped = { HOLDPOINT_SECRET: "the secret that replaces the first one" };
    const both = { ...dropped, HOLDPOINT_PREVIOUS_SECRETS: site.env.HOLDPOINT_SECRET };

    expect(await site.cli(["reseal"], { env: both })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("still writes with another secret"),
    });
    await site.stop();
    const during = await site.start("start", both);
    expect((await site.cli(["reseal"], { env: dropped })).stderr).toContain("HOLDPOINT_PREVIOUS_SECRETS");
    expect((await site.cli(["reseal"], { env: both })).stdout).toContain("You can remove HOLDPOINT_PREVIOUS_SECRETS");
    await during.stop();
    expect((await site.cli(["keys", "list"])).stderr).toContain("sealed with another secret");

    const { url } = await site.start("start", { ...dropped, PORT: new URL(site.url).port });
    const jwks = (await site.cli(["jwks"], { env: dropped })).stdout;
    expect(await (await fetch(`${url}/.well-known/jwks.json`)).json()).toEqual(JSON.parse(jwks));
    expect(checkReceipt(approved.receipt, JSON.parse(jwks)).valid).toBe(true);
    const headers = { authorization: `Bearer ${site.key}`, "content-type": "application/json" };
    const consumed = await fetch(`${url}/api/v1/approvals/${approved.id}/consume`, {
      method: "POST",
      headers,
      body: "{}",
    });
    expect(consumed.status).toBe(200);
    const vote = new URLSearchParams({ csrf: ana.csrf, do: "approve", revision: "1", code: codeOf(appSecret, 1) });
    const voted = await fetch(`${url}/approvals/${approval.id}`, {
      method: "POST",
      headers: { cookie: ana.cookie },
      body: vote,
    });
    expect(await voted.text()).toMatch(/Approved by Ana/);
    await site.status(runId, /Done/);
    expect(site.file(Q1)).toBeUndefined();
    expect(site.logs.join("")).not.toContain("checkpoint could not be resumed");

    const after = (await site.cli(["audit", "export"], { env: dropped })).stdout;
    expect(after.startsWith(before.slice(0, before.trimEnd().lastIndexOf("\n")))).toBe(true);
    expect(after).toContain('"secret.resealed"');
    for (const [name, text] of Object.entries({ before, after, jwks })) writeFileSync(join(site.folder, name), text);
    for (const name of ["before", "after"])
      expect((await site.cli(["audit", "verify", name, "--jwks", "jwks"])).code).toBe(0);
  });

  test("a call that a stolen factor approved is put to people again once the operator has removed it", async () => {
    const site = await startSite({ policy });
    const { addApp, vote } = factorsIn(site);
    const [stolen, { runId, approval }] = [await addApp(ANA), await site.waiting()];
    await pause(site);
    await vote(approval, ANA, codeOf(stolen, 1));
    await heldUp(site, runId);
    expect((await site.cli(["factors", "list", ANA.email])).stdout).toMatch(/^totp +added.*\npasskey +not set up/);
    expect((await site.cli(["factors", "remove", ANA.email, "passkey"])).stderr).toContain("has no passkey");
    expect((await site.cli(["factors", "remove", ANA.email])).stdout).toContain("Removed the authenticator app");
    await resume(site);
    await site.card(await site.approval(runId, approval), /second factor that confirmed/);
    expect(site.file(Q1)).toBeDefined();
    await until(() => site.slack.messages().some((message) => /app was removed/.test(site.slack.textOf(message))));
  });
});

test("only an admin can remove a factor on the web, and the person's page tells them", async () => {
  const site = await startSite();
  await factorsIn(site).addApp(ANA);
  const [ben, asker] = [await site.client("U0BEN"), await site.client("U0ASKER")];
  const form = { person: ANA.id, factor: "totp" };
  expect((await asker.get(`/admin?person=${ANA.id}`)).status).toBe(403);
  expect((await asker.post("/admin/factors/remove", form)).status).toBe(403);
  expect((await ben.get("/admin?person=ana")).text).toContain("Name one person");
  expect((await ben.get("/admin?person=Ana@Example.com")).text).toContain("Yes, remove");
  expect((await ben.post("/admin/factors/remove", form)).text).toContain("Removed the authenticator app of Ana");
  expect((await (await site.client("U0ANA")).get("/account")).text).toMatch(/Ben[^<]* removed yours/);
  expect(await site.events("factor.removed")).toMatchObject([{ by: { id: "U0BEN" } }]);
});
