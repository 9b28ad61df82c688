import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { APPROVALS } from "../../src/shared/approvals/approval.ts";
import { keys } from "../../src/shared/store/keys.ts";
import { FORMAT } from "../../src/shared/store/sealer.ts";
import { codeOf } from "../factors/devices.ts";
import { BEN, factorsIn } from "../factors/setup.ts";
import { startApi } from "../support/api.ts";
import { createWorld, until } from "../support/world.ts";
import { dump, restore } from "./dump.ts";

const Q1 = "reports/q1_sales.csv";
const policy = "rules: [{ tool: deploy, require: totp }]";
const fixtureOf = (format: number) => new URL(`../fixtures/format-${format}.json`, import.meta.url);

/** A finished run with its receipts, a paused one with its card, an API key with a pending approval, and a factor. */
async function freeze() {
  const world = await startApi({ policy });
  const ended = await world.task("delete user 3 from the users table");
  const denied = await world.approval(ended);
  await world.slack.click({ user: "U0BEN", message: await world.card(denied), button: "Deny" });
  await world.answer(ended);
  const paused = await world.task("delete the q1 sales file");
  const approval = await world.approval(paused);
  const asked = (await world.send("POST /approvals", { body: { action: "deploy" } })).body;
  const totpSecret = await factorsIn(world).addApp(BEN);
  await Promise.all([
    world.card(approval),
    world.card(asked),
    world.card(denied, /Denied/),
    world.status(paused, /Waiting/),
  ]);
  await until(() => world.slack.dms("U0BEN").some((message) => /authenticator app/.test(world.slack.textOf(message))));
  await world.stop();
  return {
    ...{ ended, denied: denied.id, paused, approval: approval.id, asked: asked.id, key: world.key, totpSecret },
    at: Date.now(),
    auditEntries: (await world.audit()).length,
    file: world.file(Q1),
    messages: world.slack.messages(),
    redis: await dump(world.store.redis),
  };
}

test("the current data format has a frozen fixture, which is recorded here once and never changed", async () => {
  if (!existsSync(fixtureOf(FORMAT)) && !process.env.CI)
    writeFileSync(fixtureOf(FORMAT), `${JSON.stringify(await freeze(), null, 1)}\n`);
  expect(existsSync(fixtureOf(FORMAT))).toBe(true);
});

test.each(Array.from({ length: FORMAT }, (_, at) => at + 1))(
  "what format %i stored opens, and its paused run resumes from its card",
  async (format) => {
    const frozen = JSON.parse(readFileSync(fixtureOf(format), "utf8"));
    // The clock goes on from when it was frozen, so that nothing has expired.
    const thawed = performance.now();
    const clock = vi.spyOn(Date, "now").mockImplementation(() => frozen.at + Math.round(performance.now() - thawed));
    onTestFinished(() => clock.mockRestore());
    const world = await createWorld({ policy });
    await restore(world.store.redis, frozen.redis);
    for (const user of ["U0ANA", "U0BEN"]) world.slack.dmChannel(user);
    for (const message of frozen.messages) world.slack.restoreMessage(message);
    writeFileSync(join(world.workspace, Q1), frozen.file);
    const { url } = await world.start();

    const approval = { id: frozen.approval };
    await world.slack.click({ user: "U0ANA", message: await world.card(approval), button: "Approve" });
    expect(world.slack.textOf((await world.answer(frozen.paused))[0])).toContain(`Deleted ${Q1}`);
    expect(world.file(Q1)).toBeUndefined();
    expect(world.slack.buttonsOf(await world.card(approval, /Done\./))).toEqual([]);
    expect(world.cards(approval)).toHaveLength(1);
    expect(world.logs.join("")).not.toContain("could not be resumed");

    expect(await factorsIn(world).vote({ id: frozen.asked }, BEN, codeOf(frozen.totpSecret, 1))).toBe("counted");
    const headers = { authorization: `Bearer ${frozen.key}` };
    expect(await (await fetch(`${url}/api/v1/approvals/${frozen.asked}/verify`, { headers })).json()).toMatchObject({
      valid: true,
    });
    expect((await world.trace(frozen.ended)).at(-1)).toMatchObject({ type: "end", status: "denied" });

    const save = (name: string, text: string) => writeFileSync(join(world.folder, name), text);
    save("jwks.json", (await world.cli(["jwks"])).stdout);
    save("receipt.json", JSON.stringify((await world.store.need(APPROVALS, frozen.denied)).receipt));
    save("audit.jsonl", (await world.cli(["audit", "export"])).stdout);
    expect(await world.cli(["verify", "receipt.json", "--jwks", "jwks.json"])).toMatchObject({
      stdout: expect.stringMatching(/denied/i),
      stderr: "",
    });
    expect((await world.cli(["audit", "verify", "audit.jsonl", "--jwks", "jwks.json"])).code).toBe(0);
    expect(await world.store.redis.xlen(keys.audit)).toBeGreaterThan(frozen.auditEntries);
  },
);
