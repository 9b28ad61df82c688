import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { saltedDigest } from "../../../src/shared/base/wire/canonical.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { judgeCall } from "../../../src/shared/rules/policy/judge-call.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { resolveCall } from "../../../src/worker/graph/gate/resolve-call.ts";
import { startApi } from "../../support/api.ts";
import { modalOf } from "../../support/bot.ts";
import { holdpoint } from "../../support/cli.ts";
import { FOLDER } from "../../support/commands.ts";
import { policyOf } from "../../support/policy.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { until } from "../../support/world.ts";

const STARTER = readFileSync(new URL("../../../examples/policies/coding-agents.yaml", import.meta.url), "utf8");

test("a coding agent's calls go through the API under the starter policy", async () => {
  const api = await startApi({ policy: STARTER });
  const ask = async (action, args, more = {}) =>
    (await api.send("POST /approvals", { body: { action, args, resource: FOLDER, consume: true, ...more } })).body;

  // What a rule allows is used up at once, and leaves a short entry behind, with a receipt for all of its arguments.
  const file = { file_path: "a.ts", content: "a line\n".repeat(100_000) };
  const written = await ask("claude__Write", file);
  expect(written).toMatchObject({ status: "approved", consumed_at: expect.any(String) });
  expect((await api.send(`POST /approvals/${written.id}/consume`)).body.code).toBe("already_consumed");
  expect(await api.store.redis.pttl(keys.record(APPROVALS.name, written.id))).toSatisfy(
    (ms) => ms > 0 && ms <= 600_000,
  );
  const entries = (await api.audit()).filter(
    ({ event }) => event === "approval.decided" || event === "approval.opened",
  );
  expect(entries).toMatchObject([{ detail: { tool: "claude__Write", verdict: "approved" } }]);
  expect(entries[0].detail.receipt).toEqual(written.receipt);
  expect(JSON.stringify(entries).length).toBeLessThan(2500);
  expect(JSON.parse(written.receipt.payload).args_digest).toBe(saltedDigest(written.salt, file));

  // A file that the policy keeps the agent from reading is not shown, or stored, because the agent would replace it.
  const env = await ask("claude__Write", { file_path: ".env", content: "A=1\n" }, { replaces: "HOST=tuesday\n" });
  await api.card(env, /Claude Code wants to replace \.env/);
  expect(JSON.stringify([api.cards(env), await api.store.get(APPROVALS, env.id)])).not.toContain("tuesday");
  const hosts = await ask("claude__Write", { file_path: "/etc/hosts", content: "a\n" }, { replaces: "tuesday\n" });
  await api.card(hosts, /-tuesday/);

  // Paths are relative to the project's root, wherever in it the agent is.
  const inSource = { resource: `${FOLDER}/src`, root: FOLDER };
  expect((await ask("claude__Write", { file_path: "../a.ts", content: "" }, inSource)).status).toBe("approved");

  // What asks is not used up, and the reason for its denial is in the receipt.
  const push = await ask("claude__shell", { command: "npm test && git push" });
  expect(push.status).toBe("pending");
  await api.card(push, /Claude Code wants to run git push.*npm test && git push.*home\/ana\/shop/s);
  const message = await until(() => api.cards(push).find(({ channel }) => channel === "D0ANA"));
  await api.slack.select({ user: "U0ANA", message, option: "Decide with a comment" });
  await modalOf(api, "U0ANA");
  await api.slack.submit({ user: "U0ANA", values: { Decision: "Deny", Comment: "Open a pull request." } });
  const { body: denied } = await api.send(`GET /approvals/${push.id}?wait=30`);
  expect(JSON.parse(denied.receipt.payload).votes).toMatchObject([{ choice: "deny", comment: "Open a pull request." }]);

  // The stored parts are judged again when the policy changes.
  const pull = await ask("codex__shell", { command: "ls; git -C . pull" });
  api.setPolicy('rules: [{ tool: "*", commands: ["git pull *"], deny: true }]');
  const { body: forbidden } = await api.send(`GET /approvals/${pull.id}?wait=30`);
  expect(JSON.parse(forbidden.receipt.payload).reason).toMatch(/forbids .* The command runs git\./);

  // A pause holds what a rule allows.
  api.setPolicy(STARTER);
  await api.cli(["pause"]);
  const held = await ask("claude__shell", { command: "ls" });
  expect([held.status, held.paused, held.consumed_at]).toEqual(["pending", true, undefined]);
}, 120_000);

test("init writes the starter rules, and policy explain shows the parts of a command", async () => {
  const cwd = scratchFolder();
  await holdpoint(["init", "--coding-agents"], { cwd });
  expect(readFileSync(join(cwd, "config/policy.yaml"), "utf8")).toContain("delete_db_record");
  const { stdout } = await holdpoint(["policy", "explain", "claude__shell", '{"command": "ls | rm -r a"}', "--json"], {
    cwd,
  });
  expect(JSON.parse(stdout).commands).toMatchObject([
    { text: "ls", effect: "allow" },
    { text: "rm -r a", effect: "gate" },
  ]);
}, 120_000);

test("the worker reads the command of another server's tool", async () => {
  const tool = { name: "ops__exec", inputSchema: { type: "object" }, readOnly: false, bundled: false };
  const policy = policyOf('rules: [{ tool: "ops__*", commands: ["ls *"], require_approval: false }]');
  const effect = async (command) => {
    const { args, reach } = await resolveCall({ list: async () => [tool] }, tool.name, { command }, policy);
    return judgeCall(policy, { tool: tool.name, args, reach, free: false }).effect;
  };
  expect([await effect("ls -l | ls"), await effect("ls; rm a")]).toEqual(["allow", "gate"]);
});
