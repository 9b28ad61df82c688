import { expect, test } from "vitest";
import { call, createAgent, DONE, Q1, turn } from "../../support/agent.ts";

async function scrape(url: string) {
  const response = await fetch(`${url}/metrics`);
  expect(response.headers.get("content-type")).toContain("version=0.0.4");
  const text = await response.text();
  const samples = text
    .trimEnd()
    .split("\n")
    .filter((line) => !line.startsWith("# "));
  for (const line of samples) expect(line).toMatch(/^holdpoint_[a-z_]+(\{[a-z]+="[^"]+"(,[a-z]+="[^"]+")*\})? [\d.]+$/);
  return Object.fromEntries(
    samples.map((line) => line.slice("holdpoint_".length).split(" ")).map(([name, value]) => [name, Number(value)]),
  );
}

test("/metrics follows a run from the queue, through its approval, to its end", async () => {
  const agent = await createAgent();
  const { url } = await agent.start("bot");
  const usage = { input: 100, output: 7 };
  const runId = await agent.plan({ ...turn(call("delete_file", { path: Q1 })), usage }, { ...DONE, usage });
  await expect
    .poll(() => scrape(url))
    .toMatchObject({
      'queue_jobs{queue="runs",state="waiting"}': 1,
      tasks_total: 1,
      worker_alive: 0,
      pending_approvals: 0,
    });

  await agent.start("worker");
  const approval = await agent.approval(runId);
  const waiting = await scrape(url);
  expect(waiting).toMatchObject({
    'queue_jobs{queue="runs",state="waiting"}': 0,
    worker_alive: 1,
    pending_approvals: 1,
  });
  expect(waiting.oldest_pending_approval_seconds).toBeGreaterThan(0);
  expect(waiting.oldest_pending_approval_seconds).toBeLessThanOrEqual((Date.now() - approval.createdAt) / 1000);

  await agent.approve(approval, { id: "U0NOBODY", name: "Nobody" });
  await agent.approve(approval);
  await agent.ended(runId);
  const { verdict } = await agent.latest(approval);
  expect(await scrape(url)).toMatchObject({
    pending_approvals: 0,
    oldest_pending_approval_seconds: 0,
    refused_votes_total: 1,
    'verdicts_total{verdict="approved"}': 1,
    'runs_total{status="completed"}': 1,
    'calls_total{outcome="ok"}': 1,
    'tokens_total{direction="input"}': 200,
    'tokens_total{direction="output"}': 14,
    decision_seconds_sum: (verdict.at - approval.createdAt) / 1000,
    'decision_seconds_bucket{le="86400"}': 1,
    resume_seconds_count: 1,
    run_seconds_count: 1,
  });
});
