import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { call, createAgent, DONE, Q1, startAgent, turn } from "../../support/agent.ts";
import { startHttpServer } from "../../support/mcp-servers/http.mjs";
import { until } from "../../support/world.ts";

const DELETE = turn(call("delete_file", { path: Q1 }));
const namesIn = (request) => request.tools.map((tool) => tool.function.name);
const endOf = (agent, runId) => until(async () => (await agent.steps(runId, "end"))[0], "the run to end");

it.each([
  ["responses", "responses", 1],
  ["responses", "chat", 0],
  ["chat", "responses", 0],
])("ends a run that paused under %s, under %s", async (before, after, items) => {
  const agent = await createAgent();
  const first = await agent.start("worker", { OPENAI_API: before });
  const { runId, approval } = await agent.waiting(DELETE, DONE);
  await first.stop();
  await agent.start("worker", { OPENAI_API: after });
  await agent.approve(approval);
  expect(await endOf(agent, runId)).toMatchObject({ status: "completed", answer: DONE.content });
  const sent = agent.model.responsesRequests.flatMap(({ input }) => input);
  expect(sent.filter(({ type }) => type === "reasoning")).toHaveLength(items);
  expect(JSON.stringify([await agent.run(runId), approval, agent.logs])).not.toContain("gAAAAA");
});

it("finds and calls one of 1,000 tools, and never offers a denied one", async () => {
  const script = fileURLToPath(new URL("../../support/mcp-servers/many.mjs", import.meta.url));
  const agent = await startAgent({
    mcpServers: { shop: { command: process.execPath, args: [script] } },
    policy: `rules: [{ tool: "*delete_*", deny: true }, { tool: "shop__*", auto_approve: true }, { tool: "*", deny: true }]`,
  });
  const search = turn(call("search_tools", { query: "refund or delete invoices" }));
  const runId = await agent.plan(search, turn(call("shop__refund_invoice", { id: "58" })), DONE);
  await endOf(agent, runId);
  const [first, second] = agent.model.requests.map(namesIn);
  expect([first.length, second.length]).toEqual([128, 128]);
  expect(first).toContain("search_tools");
  expect([first, second].map((names) => names.includes("shop__refund_invoice"))).toEqual([false, true]);
  const [found, refunded] = agent.told();
  expect(found.content.split("\n")[1]).toMatch(/^shop__refund_invoice:/);
  expect([first, second, found.content].join()).not.toMatch(/delete_|read_file/);
  expect(refunded).toMatchObject({ outcome: "ok", content: 'refund_invoice {"id":58}' });
});

it.each([
  [{ status: 401 }, {}, /API key/],
  [{ filtered: true }, {}, /content filter/],
  [DONE, { HOLDPOINT_MAX_TOKENS: "100" }, /HOLDPOINT_MAX_TOKENS/],
])("names the calls that ran when the model cannot finish: %j %j", async (reply, env, why) => {
  const agent = await startAgent({ env, policy: "rules: [{ tool: write_file, deny: true }]" });
  const { runId, approval } = await agent.waiting(DELETE, reply);
  await agent.approve(approval);
  const { status, answer } = await endOf(agent, runId);
  expect([status, answer]).toEqual(["failed", expect.stringMatching(why)]);
  expect(answer).toMatch(/already run:\n\n- Delete .*q1_sales\.csv$/);
  expect(namesIn(agent.model.requests[0]).filter((name) => /^(write_file|search_tools)$/.test(name))).toEqual([]);
});

it("tells the model and the requester that a change which reported an error may have had an effect", async () => {
  const server = await startHttpServer({
    toolsOfSession: () => ({
      list: () => ({ tools: [{ name: "send", inputSchema: { type: "object" } }] }),
      call: () => ({ isError: true, content: [{ type: "text", text: "Sent 3 of 5." }] }),
    }),
  });
  onTestFinished(server.stop);
  const policy = "rules: [{ tool: mail__send, auto_approve: true }]";
  const agent = await startAgent({ mcpServers: { mail: { url: server.url } }, policy });
  const { answer } = await endOf(agent, await agent.plan(turn(call("mail__send")), { status: 401 }));
  expect(agent.told()).toMatchObject([
    { outcome: "tool_error", reflection: expect.stringMatching(/may have taken effect/) },
  ]);
  expect(answer).toMatch(/send.*may have had an effect/);
});
