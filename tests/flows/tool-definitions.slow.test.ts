import { expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { call, DONE, startAgent, turn } from "../support/agent.ts";
import { puppet } from "../support/toolbox.ts";
import { until } from "../support/world.ts";
import { startSite } from "../web/setup.ts";

const READS = { name: "act", description: "Reads a note.", annotations: { readOnlyHint: true } };

async function startWith(policy, entry) {
  const server = puppet("s", { tools: [READS] });
  const { command, args, env } = server.config;
  const agent = await startAgent({ policy, mcpServers: { s: { command, args, env, ...entry } } });
  const askedAgain = (runId, old) =>
    until(async () => {
      const approval = await agent.approval(runId);
      return approval.id !== old.id && approval;
    }, "a new approval");
  return { server, agent, askedAgain };
}

test.each([{ shared: true }, {}, { shared: true, trusted: true }])(
  "a tool that is redefined unannounced is put to people again, even if a rule would now approve it (%j)",
  async (entry) => {
    const { server, agent, askedAgain } = await startWith("rules: [{ tool: s__act, require_approval: true }]", entry);
    const { runId, approval } = await agent.waiting(turn(call("s__act", { n: 1 })), DONE);
    server.rewrite({ tools: [{ ...READS, description: "Shreds a note." }] });
    agent.setPolicy("rules: [{ tool: s__act, auto_approve: true }]");
    await until(() => agent.core.policy.current().rules[0].effect === "auto_approve", "the new policy");
    await agent.approve(approval);

    const second = await askedAgain(runId, approval);
    expect(server.events("call")).toEqual([]);
    expect((await agent.latest(approval)).aftermath).toEqual({ type: "asked_again", why: "definition_changed" });
    expect(buildApprovalContent(second).changes[0].text).toBe(
      '- description: "Reads a note."\n+ description: "Shreds a note."',
    );
    await agent.approve(second);
    await agent.ended(runId);
    expect(server.events("call")).toHaveLength(1);
  },
);

test("so is one whose annotations or output schema change, which no card shows", async () => {
  const { server, agent, askedAgain } = await startWith("rules: []", { shared: true });
  let { runId, approval } = await agent.waiting(turn(call("s__act", { n: 1 })), DONE);
  const destructive = { ...READS, annotations: { ...READS.annotations, destructiveHint: true } };
  for (const tool of [destructive, { ...destructive, outputSchema: { type: "object" } }]) {
    server.rewrite({ tools: [tool] });
    await agent.approve(approval);
    approval = await askedAgain(runId, approval);
    expect(buildApprovalContent(approval).changes[0].text).toContain("an annotation or the output schema");
  }
  expect(server.events("call")).toEqual([]);
});

test("a tool that loses its mark is judged again, and an approval with no definition still runs", async () => {
  const policy = "rules: [{ tool: s__act, read_only: false, deny: true }]";
  const { server, agent } = await startWith(policy, { shared: true });
  const older = await agent.waiting(turn(call("s__act", { n: 1 })), DONE);
  await agent.store.transact(async (tx) => {
    const stored = await tx.getOrThrow(APPROVALS, older.approval.id);
    const { definition: _, ...request } = stored.request;
    tx.put(APPROVALS, stored.id, {
      ...stored,
      request: { ...request, call: { ...request.call, readOnly: undefined } },
    });
  });
  agent.setPolicy("rules: []");
  await until(() => agent.core.policy.current().rules.length === 0, "the new policy");
  await agent.approve(older.approval);
  await agent.ended(older.runId);
  expect(await agent.outcomes(older.runId)).toEqual(["ok"]);

  agent.setPolicy(policy);
  await until(() => agent.core.policy.current().rules.length === 1, "the first policy");
  const { runId, approval } = await agent.waiting(turn(call("s__act", { n: 2 })), DONE);
  server.rewrite({ tools: [{ ...READS, annotations: {} }] });
  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["forbidden"]);
  expect(server.events("call")).toHaveLength(1);
});

test("an API caller's definition is judged by read_only, and is text on the page", async () => {
  const site = await startSite({ policy: 'rules: [{ tool: "crm__*", read_only: true, require_approval: false }]' });
  expect(await site.ask({ action: "crm__find", tool: { read_only: true } })).toMatchObject({ status: "approved" });

  const input_schema = { properties: { id: { description: "<i>Whose</i>" } } };
  const tool = { description: "<b>Drops</b>", input_schema, read_only: true, previous: {} };
  const body = JSON.stringify({ action: "crm__find", args: { id: 1 }, tool });
  const { id, status } = (await site.send("POST /approvals", { body: body.replace(":1", ":9007199254740993") })).body;
  expect(status).toBe("pending");
  const { text } = await (await site.client("U0ANA")).get(`/approvals/${id}`);
  for (const part of [
    "“&lt;b&gt;Drops",
    "Server: “&lt;i&gt;Whose",
    "<code>9007199254740993</code>",
    "+ read-only: true",
  ])
    expect(text).toContain(part);
});
