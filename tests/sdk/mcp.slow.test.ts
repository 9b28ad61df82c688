import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { connectMcp, failureOf, startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";

const RESTART = "rules: [{ tool: restart, auto_approve: true }]";

describe("the approval tools", () => {
  async function connected() {
    const world = await startSdk();
    return { ...world, ...(await connectMcp(["mcp"], { cwd: scratchFolder(), env: world.clientEnv })) };
  }

  test("one that outlasts its call is waited for again, and can be withdrawn only until its verdict", async () => {
    const { call, approve } = await connected();
    const ask = async (action) => (await call("request_approval", { action, wait_seconds: 1 })).structuredContent;
    const [kept, dropped] = await Promise.all([ask("deploy"), ask("wipe")]);
    expect([kept.status, dropped.status]).toEqual(["pending", "pending"]);

    expect((await call("cancel_approval", { id: dropped.id })).structuredContent.status).toBe("cancelled");
    expect((await call("wait_for_approval", { id: dropped.id })).structuredContent.status).toBe("cancelled");
    await approve(/deploy/);
    expect((await call("wait_for_approval", { id: kept.id })).structuredContent.status).toBe("approved");
    const late = await call("cancel_approval", { id: kept.id });
    expect([late.isError, textOf(late)]).toEqual([true, expect.stringContaining("a verdict is final")]);
  });

  test("an approval is consumed by the first client that hears of it, and is no yes to another", async () => {
    const { call, approve, reply, clientEnv } = await connected();
    const asking = call("request_approval", { action: "deploy", args: { service: "billing" } });
    const id = await approve();
    expect((await asking).structuredContent).not.toHaveProperty("already_used");
    expect((await reply(id)).consumed_at).toBeDefined();

    const again = (await call("wait_for_approval", { id })).structuredContent;
    expect(again).toMatchObject({ status: "approved", already_used: true, message: expect.stringContaining("do not") });
    const other = await connectMcp(["mcp"], { cwd: scratchFolder(), env: clientEnv });
    const refused = await other.call("wait_for_approval", { id });
    expect([refused.isError, textOf(refused)]).toEqual([true, expect.stringMatching(/^Do not act\./)]);
  });

  test("a client that cancels, or leaves, withdraws the approval", async () => {
    const { client, call, asked, reply } = await connected();
    const stop = new AbortController();
    void failureOf(call("request_approval", { action: "deploy" }, { signal: stop.signal }));
    void failureOf(call("request_approval", { action: "wipe" }));
    const [cancelled, left] = await Promise.all([asked(/deploy/), asked(/wipe/)]);

    stop.abort();
    await expect.poll(async () => (await reply(cancelled.id)).status).toBe("cancelled");
    expect((await reply(left.id)).status).toBe("pending");
    await client.close();
    expect((await reply(left.id)).status).toBe("cancelled");
  });
});

describe("with HOLDPOINT_EMAIL and no key", () => {
  async function firstLaunch(more = {}) {
    const world = await startSdk({ policy: RESTART });
    const home = scratchFolder();
    const env = { HOLDPOINT_URL: world.url, HOLDPOINT_EMAIL: "ana@example.com", ...more };
    const launch = () => connectMcp(["mcp"], { cwd: home, env });
    const consents = () => world.slack.dms("U0ANA");
    /** Clicks on the card that has the code in `told`. */
    const answer = async (told: string, button: string) => {
      const [, code] = /the code (\S+),/.exec(told);
      const message = await until(() => consents().find((card) => world.slack.textOf(card).includes(code)));
      await world.slack.click({ user: "U0ANA", message, button });
    };
    return { world, home, launch, consents, answer, ...(await launch()) };
  }
  const restart = (call) => call("request_approval", { action: "restart" });

  test("the admin is asked once, and the key is kept where only the user can read it", async () => {
    const { home, client, call, output, launch, consents, answer } = await firstLaunch();
    const early = await Promise.all([restart(call), restart(call)]);
    const told = textOf(early[0]);
    expect(early).toEqual(Array(2).fill({ isError: true, content: [{ type: "text", text: told }] }));
    await answer(told, "Approve");

    // With no further call: the request would lapse if the key were not collected.
    const [, path] = await until(() => /is kept in (.+)\.$/m.exec(output.stderr));
    const folder = join(home, ".config/holdpoint");
    expect(readdirSync(folder).map((name) => join(folder, name))).toEqual([path]);
    expect([folder, path].map((each) => (statSync(each).mode & 0o777).toString(8))).toEqual(["700", "600"]);
    expect(output.stderr).toContain(told);
    expect(output.stderr).not.toContain(readFileSync(path, "utf8").trim());
    expect((await restart(call)).structuredContent.status).toBe("approved");

    await client.close();
    expect((await restart((await launch()).call)).structuredContent.status).toBe("approved");
    expect(consents()).toHaveLength(1);
  });

  test("a revoked key is replaced by asking again", async () => {
    const config = scratchFolder();
    const { world, call, answer } = await firstLaunch({ XDG_CONFIG_HOME: config });
    const kept = () =>
      readdirSync(join(config, "holdpoint")).map((name) => readFileSync(join(config, "holdpoint", name)));
    await answer(textOf(await restart(call)), "Approve");
    expect((await restart(call)).structuredContent.status).toBe("approved");
    const [first] = kept();

    const { key_id: keyId } = (await world.audit()).findLast(({ event }) => event === "key.created").detail;
    expect(await world.cli(["keys", "revoke", keyId])).toMatchObject({ code: 0 });
    await answer(textOf(await restart(call)), "Approve");
    expect((await restart(call)).structuredContent.status).toBe("approved");
    expect(kept()).toEqual([expect.toSatisfy((key) => !key.equals(first))]);
  });

  test("a kept key is not sent to another server", async () => {
    const { home, call, answer } = await firstLaunch();
    await answer(textOf(await restart(call)), "Approve");
    expect((await restart(call)).structuredContent.status).toBe("approved");
    const other = await startSdk();
    const { code, stderr } = await holdpoint(["mcp"], { cwd: home, env: { HOLDPOINT_URL: other.url } });
    expect([code, stderr]).toEqual([1, expect.stringContaining("Set HOLDPOINT_API_KEY, or set HOLDPOINT_EMAIL")]);
  });

  test("a denial is told to the model, and the admin is not asked again", async () => {
    const { home, call, consents, answer } = await firstLaunch();
    await answer(textOf(await restart(call)), "Deny");
    for (const _ of [1, 2]) expect(textOf(await restart(call))).toContain("ana@example.com denied the request");
    expect(consents()).toHaveLength(1);
    expect(readdirSync(join(home, ".config/holdpoint"))).toEqual([]);
  });

  test("nobody is asked for a key that could not be kept", async () => {
    const world = await startSdk();
    const home = scratchFolder();
    writeFileSync(join(home, ".config"), "");
    const env = { HOLDPOINT_URL: world.url, HOLDPOINT_EMAIL: "ana@example.com" };
    const { code, stderr } = await holdpoint(["mcp"], { cwd: home, env });
    expect([code, stderr]).toEqual([1, expect.stringContaining("The API key cannot be kept in")]);
    expect((await world.audit()).map(({ event }) => event)).not.toContain("approval.opened");
  });
});

test("another project's .env does not stop it, be that a file or a folder", async () => {
  const { clientEnv } = await startSdk({ policy: RESTART });
  const [withFile, withFolder] = [scratchFolder(), scratchFolder()];
  writeFileSync(join(withFile, ".env"), `PORT=any\r\nHOLDPOINT_API_KEY=${clientEnv.HOLDPOINT_API_KEY}\r\n`);
  mkdirSync(join(withFolder, ".env"));
  for (const [cwd, env] of [
    [withFile, { HOLDPOINT_URL: clientEnv.HOLDPOINT_URL }],
    [withFolder, clientEnv],
  ]) {
    const { call } = await connectMcp(["mcp"], { cwd, env });
    expect((await call("request_approval", { action: "restart" })).structuredContent.status).toBe("approved");
  }
});
