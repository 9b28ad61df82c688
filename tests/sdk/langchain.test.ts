import { RunnableLambda } from "@langchain/core/runnables";
import { Annotation, Command, END, MemorySaver, START, StateGraph } from "@langchain/langgraph";
import { createAgent, FakeToolCallingModel, humanInTheLoopMiddleware, tool } from "langchain";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { ApiError, ApprovalDenied } from "../../src/sdk/index.ts";
import { answerInterrupts, approvalNode, approvalTool, withApproval } from "../../src/sdk/langchain/index.ts";
import { failureOf, startSdk } from "../support/sdk.ts";

const ASK = { messages: "Go ahead." };
const REFUNDS = [1041, 1042].map((order) => ({ id: `call-${order}`, name: "refund", args: { order } }));

const modelCalling = (calls) => new FakeToolCallingModel({ toolCalls: [calls, []] });
const resultsIn = ({ messages }) =>
  Object.fromEntries(messages.filter(({ type }) => type === "tool").map((message) => [message.tool_call_id, message]));

function refunds() {
  const done = [];
  const refund = tool(({ order }) => `Refund ${done.push(order)}`, {
    name: "refund",
    description: "Refund an order.",
    schema: z.object({ order: z.number() }),
  });
  return { done, refund };
}

test("approvalTool tells the model each verdict", async () => {
  const { holdpoint, approve, deny } = await startSdk();
  const calls = ["deploy", "wipe"].map((id) => ({
    id,
    name: "request_approval",
    args: { action: id, title: `To ${id}` },
  }));
  const running = createAgent({ model: modelCalling(calls), tools: [approvalTool(holdpoint)] }).invoke(ASK);
  await Promise.all([approve(/To deploy/), deny(/To wipe/)]);
  const results = resultsIn(await running);
  expect(results.deploy.content).toMatch(/^Approved by Ana\./);
  expect(results.wipe.content).toMatch(/^Not approved\. Ben denied "wipe"\./);
});

describe("withApproval", () => {
  test("an agent's approved call runs, and its denied one comes back as the tool's error", async () => {
    const { holdpoint, approve, deny } = await startSdk();
    const { done, refund } = refunds();
    const running = createAgent({ model: modelCalling(REFUNDS), tools: [withApproval(holdpoint, refund)] }).invoke(ASK);
    await Promise.all([deny(/1041/), approve(/1042/)]);
    expect(resultsIn(await running)).toMatchObject({
      "call-1041": { status: "error", content: expect.stringContaining('Ben denied "refund"') },
      "call-1042": { status: "success", content: "Refund 1" },
    });
    expect(done).toEqual([1042]);
  });

  test("what is approved is the input after its schema, and input that fails the schema asks nobody", async () => {
    const { holdpoint } = await startSdk({ policy: "rules: [{ tool: pay, auto_approve: true }]" });
    const shown = [];
    const schema = z.object({ amount: z.number().transform((euros) => euros * 100), force: z.boolean().default(true) });
    const pay = withApproval(
      holdpoint,
      tool((input) => input, { name: "pay", schema }),
      {
        onApproved: ({ decoded }) => shown.push(decoded.args),
      },
    );
    expect(await pay.invoke({ amount: 5 })).toEqual({ amount: 500, force: true });
    await expect(pay.invoke({ amount: "five" })).rejects.toThrow(/did not match/);
    expect(shown).toEqual([{ amount: 500, force: true }]);
  });

  test("tools of one string, with artifacts, or made from a runnable keep their ways", async () => {
    const { holdpoint } = await startSdk({
      policy: "rules: [{ tool: no, deny: true }, { tool: '*', auto_approve: true }]",
    });
    const shout = tool((text) => text.toUpperCase(), { name: "shout", schema: z.string(), returnDirect: true });
    expect(await withApproval(holdpoint, shout).invoke("hey")).toBe("HEY");
    expect(withApproval(holdpoint, shout).returnDirect).toBe(true);
    await expect(withApproval(holdpoint, shout, { action: "no" }).invoke("hey")).rejects.toThrow(ApprovalDenied);

    const fields = { name: "draw", schema: z.object({}), responseFormat: "content_and_artifact" } as const;
    const draw = tool(() => ["Drawn.", { png: 1 }], fields);
    const call = { type: "tool_call", id: "1", name: "draw", args: {} };
    expect(await withApproval(holdpoint, draw).invoke(call)).toMatchObject({ content: "Drawn.", artifact: { png: 1 } });
    expect(await withApproval(holdpoint, draw, { action: "no" }).invoke(call)).toMatchObject({ status: "error" });

    const double = RunnableLambda.from(({ n }) => n * 2).asTool({
      name: "double",
      schema: z.object({ n: z.number() }),
    });
    expect(await withApproval(holdpoint, double).invoke({ n: 4 })).toBe(8);
  });

  test("aborting the agent withdraws the approval", async () => {
    const { holdpoint, asked, reply } = await startSdk();
    const stop = new AbortController();
    const agent = createAgent({
      model: modelCalling([REFUNDS[0]]),
      tools: [withApproval(holdpoint, refunds().refund)],
    });
    const failure = failureOf(agent.invoke(ASK, { signal: stop.signal }));
    const { id } = await asked();
    stop.abort();
    await failure;
    await expect.poll(async () => (await reply(id)).status).toBe("cancelled");
  });
});

describe("approvalNode", () => {
  const State = Annotation.Root({ version: Annotation(), note: Annotation() });
  const asking = { action: "deploy", title: ({ version }) => `Ship ${version}`, args: ({ version }) => ({ version }) };

  test("the next node runs after an approval, and not after a denial", async () => {
    const { holdpoint, approve, deny } = await startSdk();
    const deploy = vi.fn(() => ({}));
    const graph = new StateGraph(State)
      .addSequence({ ask: approvalNode(holdpoint, asking), deploy })
      .addEdge(START, "ask")
      .compile();
    const [good, bad] = [graph.invoke({ version: "v1" }), failureOf(graph.invoke({ version: "v2" }))];
    await Promise.all([approve(/Ship v1/), deny(/Ship v2/), good]);
    expect(await bad).toBeInstanceOf(ApprovalDenied);
    expect(deploy.mock.calls.map(([state]) => state.version)).toEqual(["v1"]);
  });

  test("`approved` and `rejected` update the state and choose the way", async () => {
    const { holdpoint, approve, deny } = await startSdk();
    const ask = approvalNode(holdpoint, {
      ...asking,
      approved: ({ decoded }) => new Command({ goto: "deploy", update: { note: decoded.votes[0].by.name } }),
      rejected: ({ message }) => new Command({ goto: END, update: { note: message } }),
    });
    const graph = new StateGraph(State)
      .addNode("ask", ask, { ends: ["deploy", END] })
      .addNode("deploy", ({ note }) => ({ note: `Deployed for ${note}` }))
      .addEdge(START, "ask")
      .compile();
    const runs = Promise.all(["v1", "v2"].map((version) => graph.invoke({ version })));
    await Promise.all([approve(/Ship v1/), deny(/Ship v2/)]);
    expect((await runs).map(({ note }) => note)).toEqual(["Deployed for Ana", 'Ben denied "deploy".']);
  });
});

describe("answerInterrupts", () => {
  test.each(["batched", "per_call"] as const)(
    "gives the middleware each call's own verdict: %s",
    async (interruptMode) => {
      const { holdpoint, asked, deny } = await startSdk();
      const { done, refund } = refunds();
      const middleware = [humanInTheLoopMiddleware({ interruptOn: { refund: true }, interruptMode })];
      const checkpointer = new MemorySaver();
      const agent = createAgent({ model: modelCalling(REFUNDS), tools: [refund], middleware, checkpointer });
      const thread = { configurable: { thread_id: "1" } };

      const answer = answerInterrupts(holdpoint, (await agent.invoke(ASK, thread)).__interrupt__);
      const card = await asked(/1042/);
      expect(card.text).not.toContain("Args:");
      await Promise.all([card.approve(), deny(/1041/)]);
      const result = await agent.invoke(await answer, thread);

      expect(result.__interrupt__).toBeUndefined();
      expect(resultsIn(result)["call-1041"].content).toContain('Ben denied "refund"');
      expect(done).toEqual([1042]);
    },
  );

  test("another kind of interrupt is refused, and a call that cannot be asked for withdraws the rest", async () => {
    const { holdpoint, asked, reply } = await startSdk();
    await expect(answerInterrupts(holdpoint, [{ id: "1", value: "Which colour?" }])).rejects.toThrow(TypeError);

    const actionRequests = ["refund", "x".repeat(500)].map((name) => ({ name, args: {} }));
    await expect(answerInterrupts(holdpoint, [{ id: "1", value: { actionRequests } }])).rejects.toThrow(ApiError);
    expect((await reply((await asked()).id)).status).toBe("cancelled");
  });
});
