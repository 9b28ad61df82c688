import { Annotation, Command, interrupt, MemorySaver, START, StateGraph } from "@langchain/langgraph";
import { createAgent, FakeToolCallingModel, humanInTheLoopMiddleware, tool, toolRetryMiddleware } from "langchain";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { answerInterrupts, approvalNode, approvalTool, withApproval } from "../../src/sdk/langchain/index.ts";
import { failureOf, startSdk } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { callFor, FRAMEWORKS, NOT_AGAIN, refunds } from "./frameworks.setup.ts";

const AUTO = { policy: "rules: [{ tool: '*', auto_approve: true }]" };

describe.each(Object.entries(FRAMEWORKS))("%s", (_, pause) => {
  test("by itself, it runs an approved call each time that the state is resumed", async () => {
    const { done, execute } = refunds();
    const resume = await pause({ execute, calls: [callFor(1)] });
    await resume();
    await resume();
    expect(done).toEqual([1, 1]);
  });

  test("with the adapter, resumes share one card and one verdict, and only a withdrawn card is replaced", async () => {
    const { holdpoint, asked, approve, deny, cardCount, reply } = await startSdk();
    const { done, execute } = refunds();
    let waiting = 0;
    const options = { title: ({ order }) => `Order ${order}`, onPending: () => waiting++ };
    const pauseAt = (order) => pause({ holdpoint, execute, options, calls: [callFor(order)] });

    const resume = await pauseAt(1);
    const together = Promise.all([resume(), resume()]);
    await until(() => waiting === 2);
    await approve(/Order 1/);
    expect((await together).flat().sort()).toEqual([NOT_AGAIN, "Refunded 1."]);
    expect(await resume()).toEqual([NOT_AGAIN]);

    const resumeDenied = await pauseAt(2);
    const [told] = await Promise.all([resumeDenied(), deny(/Order 2/)]);
    expect(told).toEqual([expect.stringContaining('Not approved. Ben denied "refund"')]);
    expect(await resumeDenied()).toEqual(told);
    expect([done, cardCount()]).toEqual([[1], 2]);

    const [resumeAborted, stop] = [await pauseAt(3), new AbortController()];
    const aborted = failureOf(resumeAborted(stop.signal));
    const { id } = await asked(/Order 3/);
    stop.abort();
    await aborted;
    await expect.poll(async () => (await reply(id)).status).toBe("cancelled");
    expect((await Promise.all([resumeAborted(), approve(/Order 3/)]))[0]).toEqual(["Refunded 3."]);
    expect(await resumeAborted()).toEqual([NOT_AGAIN]);
    expect([done, cardCount()]).toEqual([[1, 3], 4]);
  });

  test("equal calls, and a call id that is used again, each run; a reworded request does not", async () => {
    const { holdpoint } = await startSdk(AUTO);
    const { done, execute } = refunds();
    for (const calls of [[callFor(1), callFor(1, "call_1")], [callFor(1)], [callFor(2)]])
      await (await pause({ holdpoint, execute, calls }))();
    expect(done).toEqual([1, 1, 1, 2]);

    const resume = await pause({
      holdpoint,
      execute,
      calls: [callFor(3)],
      options: { title: () => crypto.randomUUID() },
    });
    await resume();
    expect(await resume()).toEqual([expect.stringContaining("with other details, and may have run it")]);
    expect(done).toEqual([1, 1, 1, 2, 3]);
  });
});

test("after its expiry, a used approval still stops the call, and an unused one is replaced", async () => {
  const { holdpoint, asked, approve, cardCount } = await startSdk();
  const { done, execute } = refunds();
  const options = { expiresIn: 600, title: ({ order }) => `Order ${order}` };
  const [used, undecided] = await Promise.all(
    [1, 2].map((order) => FRAMEWORKS.ai({ holdpoint, execute, options, calls: [callFor(order)] })),
  );
  await Promise.all([used(), approve(/Order 1/)]);
  const unused = await FRAMEWORKS.ai({ holdpoint, execute, options, calls: [callFor(3)] });
  // As when a process dies between the verdict and the claim.
  vi.spyOn(holdpoint, "consume").mockRejectedValueOnce(new Error("Lost"));
  await Promise.all([unused(), approve(/Order 3/)]);
  const expiring = undecided();
  const { id } = await asked(/Order 2/);

  vi.setSystemTime(Date.now() + 601_000);
  await holdpoint.verify(id);
  expect(await expiring).toEqual([expect.stringContaining("Nobody decided")]);
  expect(await used()).toEqual([NOT_AGAIN]);
  await Promise.all([undecided(), unused(), approve(/Order 2/), approve(/Order 3/)]);
  expect([done.sort(), cardCount()]).toEqual([[1, 2, 3], 5]);
});

describe("LangGraph", () => {
  const thread = { configurable: { thread_id: "1" } };
  const schema = z.object({ order: z.number() });
  const agentWith = (tools, calls, middleware = []) =>
    createAgent({
      model: new FakeToolCallingModel({ toolCalls: [calls.map((call) => ({ name: "refund", ...call })), [], [], []] }),
      ...{ tools, middleware, checkpointer: new MemorySaver() },
    });
  const lastResult = ({ messages }) => messages.findLast(({ type }) => type === "tool").content;

  test("a replay from an earlier checkpoint neither runs a tool again nor gets a second yes", async () => {
    const { holdpoint } = await startSdk(AUTO);
    const { done, execute } = refunds();
    const asking = { id: "1", name: "request_approval", args: { action: "deploy", title: "Deploy" } };
    for (const [gated, call] of [
      [withApproval(holdpoint, tool(execute, { name: "refund", schema })), callFor(1)],
      [approvalTool(holdpoint), asking],
    ]) {
      const agent = agentWith([gated], [call]);
      expect(lastResult(await agent.invoke({ messages: "Go." }, thread))).toMatch(/^(Refunded|Approved)/);
      for await (const { next, config } of agent.graph.getStateHistory(thread))
        if (next.includes("tools")) {
          expect(lastResult(await agent.invoke(null, config))).toEqual(NOT_AGAIN);
          break;
        }
    }
    expect.assertions(5);
    expect(done).toEqual([1]);
  });

  test("a retry of a tool that failed, and a tool that interrupts, are approved again and go on", async () => {
    const { holdpoint } = await startSdk(AUTO);
    let [tries, approvals] = [0, 0];
    const gate = (body) =>
      withApproval(holdpoint, tool(body, { name: "refund", schema }), { onApproved: () => approvals++ });
    const flaky = gate(async () => (tries++ ? "Worked." : Promise.reject(new Error("Try again."))));
    const retrying = agentWith([flaky], [callFor(1)], [toolRetryMiddleware({ initialDelayMs: 0 })]);
    expect(lastResult(await retrying.invoke({ messages: "Go." }, thread))).toBe("Worked.");

    const asking = agentWith([gate(() => `${interrupt("Sure?")}, ${interrupt("Really?")}`)], [callFor(1)]);
    await asking.invoke({ messages: "Go." }, thread);
    await asking.invoke(new Command({ resume: "yes" }), thread);
    expect(lastResult(await asking.invoke(new Command({ resume: "yes" }), thread))).toBe("yes, yes");
    expect(approvals).toBe(5);
  });

  test("approvalNode lets one of two resumes go on", async () => {
    const { holdpoint, approve, cardCount } = await startSdk();
    let [waiting, deployed] = [0, 0];
    const ask = approvalNode(holdpoint, { action: "deploy", args: (state) => state, onPending: () => waiting++ });
    const graph = new StateGraph(Annotation.Root({ version: Annotation() }))
      .addSequence({ ask, deploy: () => void deployed++ })
      .addEdge(START, "ask")
      .compile({ checkpointer: new MemorySaver(), interruptBefore: ["ask"] });
    await graph.invoke({ version: "v1" }, thread);
    const ends = Promise.allSettled([graph.invoke(null, thread), graph.invoke(null, thread)]);
    await until(() => waiting === 2);
    await approve();
    expect((await ends).map(({ reason }) => reason?.code).sort()).toEqual(["already_consumed", undefined]);
    expect([deployed, cardCount()]).toEqual([1, 1]);
  });

  test("answerInterrupts keeps an approval for the next try if it gives up, and hands it out once", async () => {
    const { holdpoint, asked, approve, cardCount } = await startSdk();
    const { done, execute } = refunds();
    const agent = agentWith(
      [tool(execute, { name: "refund", schema })],
      [callFor(1041), callFor(1042, "call_1")],
      [humanInTheLoopMiddleware({ interruptOn: { refund: true } })],
    );
    const { __interrupt__: interrupts } = await agent.invoke({ messages: "Go." }, thread);
    const { config: saved } = await agent.graph.getState(thread);
    const [stop, authorize] = [new AbortController(), vi.spyOn(holdpoint, "authorize")];
    const givenUp = failureOf(answerInterrupts(holdpoint, interrupts, { signal: stop.signal }));
    await Promise.all([approve(/order\W+1041/), asked(/order\W+1042/)]);
    await until(() => authorize.mock.settledResults.some(({ value }) => value?.decoded));
    stop.abort();
    await givenUp;

    const [command] = await Promise.all([answerInterrupts(holdpoint, interrupts), approve(/order\W+1042/)]);
    await agent.invoke(command, saved);
    const { resume } = await answerInterrupts(holdpoint, interrupts);
    const rejection = { type: "reject", message: NOT_AGAIN };
    expect(Object.values(resume)).toEqual([{ decisions: [rejection, rejection] }]);
    expect([done.sort(), cardCount()]).toEqual([[1041, 1042], 3]);
  });
});
