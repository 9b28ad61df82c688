import { describe, expect, test } from "vitest";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { ANA, call, DONE, turn } from "../support/agent.ts";
import { toolResults } from "../support/openai-stand-in.ts";
import { FREE, previewOf, purge, purgeProject, select, show, startCrm } from "./server-sessions.setup.ts";

describe.each(["stdio", "http"])("with no configuration, over %s", (transport) => {
  test("each approved call and its preview hit their own run's selection, which no later run inherits", async () => {
    const previewed = "{ tool: crm__purge, require_approval: true, preview: { tool: crm__show } }";
    const crm = await startCrm(transport, { rules: [FREE, previewed] });
    const [alpha, beta] = await Promise.all([crm.pause("alpha"), crm.pause("beta")]);
    expect(previewOf(alpha.approval)).toEqual([
      'Earlier calls in this session of crm: tool: "select", arguments: {"project":"alpha"}',
      "Now, from crm__show: show in alpha",
    ]);
    expect([await crm.finish(alpha), await crm.finish(beta)]).toEqual(["completed", "completed"]);
    expect(crm.projects("purge")).toEqual(["alpha", "beta"]);
    expect(crm.events("select")).toHaveLength(2);

    await crm.ended(await crm.plan(turn(show), DONE));
    expect(crm.projects("show").at(-1)).toBe("production");
    // One session is kept unused, for the list of tools.
    if (crm.http) await expect.poll(() => crm.http.sessions.size).toBeLessThanOrEqual(1);
    else await expect.poll(crm.processes).toEqual([]);
  });

  test("a call whose session is gone is not sent, its card says why, and the run gets there", async () => {
    const crm = await startCrm(transport);
    const { runId, approval } = await crm.pause("alpha");
    crm.http?.sessions.clear();
    await crm.restart();
    await crm.approve(approval);

    const second = await crm.approval(runId, approval);
    expect(crm.events("purge")).toEqual([]);
    expect((await crm.latest(approval)).aftermath).toEqual({
      type: "not_run",
      reason: expect.stringMatching(/session.*has ended.*\(select\).*not sent/),
    });
    expect(await crm.finish({ runId, approval: second })).toBe("completed");
    expect(crm.projects("purge")).toEqual(["alpha"]);
  });
});

test("an HTTP session outlasts a restart with no connection, and is ended with its run", async () => {
  const crm = await startCrm("http");
  const [alpha, beta] = [await crm.pause("alpha"), await crm.pause("beta")];
  await expect.poll(crm.http.connections).toBeLessThanOrEqual(1);
  await crm.restart();
  expect(await crm.finish(alpha)).toBe("completed");
  expect([crm.projects("select"), crm.projects("purge")]).toEqual([["alpha", "beta"], ["alpha"]]);

  await crm.act(beta.approval, ANA, { type: "deny" });
  await expect.poll(() => crm.http.sessions.size).toBe(1);
});

test.each([
  ["the MCP file lists it", { replay: ["select"] }],
  ["a trusted server says that it only reads", { trusted: true, hinted: true }],
])("a selection is made again after a pause, which holds no process, if %s", async (_, entry) => {
  const crm = await startCrm("stdio", entry);
  const alpha = await crm.pause("alpha");
  await expect.poll(crm.processes).toEqual([]);
  await crm.restart();
  expect(await crm.finish(alpha)).toBe("completed");
  expect([crm.projects("select"), crm.projects("purge")]).toEqual([["alpha", "alpha"], ["alpha"]]);
});

test("a selection that was itself approved runs once, and holds whichever worker gets the verdict", async () => {
  const crm = await startCrm("stdio", { rules: [] });
  await Promise.all([crm.start("worker"), crm.start("worker")]);
  for (const project of ["alpha", "beta", "gamma"]) {
    const { runId, approval } = await crm.pause(project);
    await crm.approve(approval);
    expect(await crm.finish({ runId, approval: await crm.approval(runId, approval) })).toBe("completed");
  }
  expect(crm.projects("select")).toEqual(["alpha", "beta", "gamma"]);
  expect(crm.projects("purge")).toEqual(["alpha", "beta", "gamma"]);
});

test("only the latest eight paused runs keep a process", async () => {
  const crm = await startCrm("stdio");
  for (let run = 0; run < 10; run++) await crm.pause(`project ${run}`);
  await expect.poll(crm.processes).toEqual(
    crm
      .events("select")
      .slice(2)
      .map(({ pid }) => pid),
  );
});

test("a tool that a selection adds is offered to that run alone, and can be approved", async () => {
  const crm = await startCrm("stdio", { replay: ["select"] });
  const waiting = await crm.waiting(turn(select("beta")), turn(call("crm__migrate")));
  await crm.ended(await crm.plan(DONE));
  expect(JSON.stringify(crm.model.requests.at(-1).tools)).not.toContain("migrate");
  expect(await crm.finish(waiting)).toBe("completed");
  expect(crm.projects("migrate")).toEqual(["beta"]);
});

test("a server that is declared shared has one process for all runs", async () => {
  const crm = await startCrm("stdio", { shared: true });
  for (const project of ["alpha", "beta"]) await crm.finish(await crm.pause(project));
  expect(crm.events("start")).toHaveLength(1);
});

test("a misspelt name in `replay` stops the server's calls, and is not taken for a server without state", async () => {
  const crm = await startCrm("stdio", { replay: ["selct"] });
  await crm.ended(await crm.plan(turn(select("alpha")), DONE));
  expect(crm.told()).toMatchObject([{ outcome: "tool_error", content: expect.stringMatching(/"selct".*"replay"/) }]);
  expect(crm.events("select")).toEqual([]);
});

describe("a server that cannot run twice at once", () => {
  const rules = [FREE, "{ tool: crm__purge, auto_approve: true }"];

  test("serves runs one after the other and several at once, each with its own selection", async () => {
    const crm = await startCrm("stdio", { locks: true, rules });
    const run = async (project) => {
      const runId = await crm.give(project);
      await crm.ended(runId);
      expect(await crm.outcomes(runId)).toEqual(["ok", "ok"]);
    };
    await Promise.all(["a", "b", "c"].map(run));
    for (const project of ["d", "e"]) await run(project);
    expect(crm.projects("purge").sort()).toEqual(["a", "b", "c", "d", "e"]);
    expect(new Set(crm.events("purge").map(({ pid }) => pid)).size).toBe(5);
  });

  test("is taken from a paused run, whose call is then not sent to the wrong selection", async () => {
    const crm = await startCrm("stdio", { locks: true });
    const { runId, approval } = await crm.pause("alpha");
    crm.model.respondWith((request) => (toolResults(request).length > 0 ? DONE : turn(show)));
    await crm.ended(await crm.give());
    expect(crm.projects("show")).toEqual(["production"]);

    crm.model.respondWith(purgeProject);
    await crm.approve(approval);
    expect(await crm.finish({ runId, approval: await crm.approval(runId, approval) })).toBe("completed");
    expect(crm.projects("purge")).toEqual(["alpha"]);
  });
});

test("the model cannot hide the selection that a call depends on, and a redacted argument in it is marked", async () => {
  const crm = await startCrm("stdio", { rules: [FREE, '{ tool: "*", redact_fields: [iban] }'] });
  const { approval } = await crm.waiting(
    turn(call("read_file", { iban: "production" })),
    turn(call("crm__select", { project: "production", iban: "DE89370400440532013000" })),
    turn(purge),
  );
  const { preview, marks } = buildApprovalContent(approval);
  expect(preview[0].text).toContain('{"project":"production","iban":"[redacted]"}');
  expect(marks.redacted).toBe(true);
});
