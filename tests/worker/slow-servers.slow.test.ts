import dns from "node:dns";
import { expect, onTestFinished, test, vi } from "vitest";
import { RunRecorder } from "../../src/worker/recorder/recorder.ts";
import { call, createAgent, DONE, turn } from "../support/agent.ts";
import { startHttpServer } from "../support/mcp-servers/http.mjs";
import { open, puppet } from "../support/toolbox.ts";
import { until } from "../support/world.ts";

/** An HTTP server whose name is looked up only once `network.delay` has settled, so every connection takes that long. */
async function behindSlowNetwork() {
  const server = await startHttpServer();
  onTestFinished(() => server.stop());
  const network = { delay: async (): Promise<unknown> => undefined };
  const { lookup } = dns;
  const spy = vi.spyOn(dns, "lookup").mockImplementation((host, options, done) => {
    if (host !== "localhost") return lookup(host, options, done);
    void network.delay().then(() => lookup("127.0.0.1", options, done));
  });
  onTestFinished(() => spy.mockRestore());
  const agent = await createAgent({ mcpServers: { crm: { url: server.url.replace("127.0.0.1", "localhost") } } });
  const worker = await agent.start();
  const { runId, approval } = await agent.waiting(turn(call("crm__act")), DONE);

  /** Makes each new connection wait until the test lets it through. */
  function holdConnections() {
    const held = [];
    network.delay = () => new Promise((resolve) => held.push(resolve));
    const letThrough = () => {
      network.delay = async () => undefined;
      for (const resolve of held) resolve();
    };
    onTestFinished(letThrough);
    return { held, letThrough };
  }
  return { server, network, agent, worker, runId, approval, holdConnections };
}

/** Moves the clock that a claim's age is read from. */
function clock() {
  const real = performance.now.bind(performance);
  let ahead = 0;
  const spy = vi.spyOn(performance, "now").mockImplementation(() => real() + ahead);
  onTestFinished(() => spy.mockRestore());
  return {
    async skip(ms) {
      ahead += ms;
    },
  };
}

test("a call runs once, under one claim, on a server whose every connection takes longer than a claim lasts", async () => {
  const { server, network, agent, runId, approval } = await behindSlowNetwork();
  const { skip } = clock();
  network.delay = () => skip(11_000);
  await agent.approve(approval);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(server.calls).toHaveLength(1);
  expect(await agent.steps(runId, "claim")).toHaveLength(1);
});

test("a call runs once though Redis takes five seconds over each claim", async () => {
  const { server, agent, runId, approval } = await behindSlowNetwork();
  const { skip } = clock();
  const { claim } = RunRecorder.prototype;
  const spy = vi.spyOn(RunRecorder.prototype, "claim").mockImplementation(function (step) {
    return claim.call(this, step).finally(() => skip(5000));
  });
  onTestFinished(() => spy.mockRestore());
  await agent.approve(approval);
  await agent.ended(runId);
  expect(server.calls).toHaveLength(1);
});

test("a worker that is still connecting stops when asked, and another sends the call", async () => {
  const { server, agent, worker, runId, approval, holdConnections } = await behindSlowNetwork();
  const { held, letThrough } = holdConnections();
  await agent.approve(approval);
  await until(() => held.length > 0);
  await worker.stop();
  expect(await agent.steps(runId, "claim")).toEqual([]);

  letThrough();
  await agent.start();
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(server.calls).toHaveLength(1);
});

test("a call that the policy comes to forbid while it connects is not sent", async () => {
  const { server, agent, runId, approval, holdConnections } = await behindSlowNetwork();
  const { held, letThrough } = holdConnections();
  await agent.approve(approval);
  await until(() => held.length > 0);
  agent.setPolicy("rules: [{ tool: crm__act, deny: true }]");
  letThrough();
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["forbidden"]);
  expect(server.calls).toEqual([]);
});

test("a call whose claim keeps running out is given up after five tries, and the card says that it was not run", async () => {
  const { server, agent, runId, approval } = await behindSlowNetwork();
  const { skip } = clock();
  server.intercept = ({ method }, response) => {
    if (method !== "tools/call") return false;
    void skip(11_000);
    return response.writeHead(307, { location: "/mcp/" }).end();
  };
  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.steps(runId, "claim")).toHaveLength(5);
  expect((await agent.latest(approval)).aftermath).toMatchObject({
    type: "not_run",
    reason: expect.stringMatching(/not sent.*5 times/),
  });
  expect(server.calls).toEqual([]);
});

test("a tool is found though its server starts more slowly than tasks wait for", async () => {
  const box = open([puppet("slow")], { timing: { firstListMs: 0 } });
  expect((await box.list("slow__act")).map(({ name }) => name)).toContain("slow__act");
});

test("a worker that is unresponsive for longer than a job's lock keeps the call that it has under way", async () => {
  const server = await startHttpServer();
  onTestFinished(() => server.stop());
  const agent = await createAgent({
    mcpServers: { crm: { url: server.url } },
    policy: "rules: [{ tool: crm__act, auto_approve: true }]",
  });
  const busy = await agent.spawn("worker");
  const runId = await agent.plan(turn(call("crm__act", { hold: true })), DONE);
  await until(() => server.calls.length === 1);
  busy.child.kill("SIGSTOP");
  await agent.start();
  await until(() => agent.logs.some((line) => /another process is working on it|waits for people/.test(line)));
  busy.child.kill("SIGCONT");
  server.release();
  expect(await agent.steps(runId, "lost")).toEqual([]);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(server.calls).toHaveLength(1);
});
