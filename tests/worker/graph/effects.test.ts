import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { RunRecorder } from "../../../src/worker/recorder/recorder.ts";
import { ANA, BEN, call, DONE, Q1, startAgent, turn } from "../../support/agent.ts";
import { rules } from "../../support/policy.ts";

function fillFolder({ workspace }, name, count) {
  mkdirSync(join(workspace, name));
  for (let at = 0; at < count; at++) writeFileSync(join(workspace, name, `file-${at}.txt`), "text");
  return call("delete_folder", { path: name });
}

const BY_SIZE = rules(
  "tool: delete_folder, when: effect.files > 9, deny: true",
  "tool: delete_folder, when: effect.files > 4, approvers: [U0BEN]",
  "tool: delete_folder, when: effect.files > 1, approvers: [U0ANA]",
  "tool: delete_folder, auto_approve: true",
);

test("the effect decides whether a call runs, waits or is denied, and the audit trail has its counts", async () => {
  const agent = await startAgent({ policy: BY_SIZE });
  const calls = [1, 10, 5].map((count) => turn(fillFolder(agent, `of${count}`, count)));
  const { runId, approval } = await agent.waiting(...calls, DONE);
  expect(approval.gates).toMatchObject([{ approvers: ["U0BEN"] }]);
  expect(JSON.stringify(await agent.steps(runId, "ruling"))).not.toContain("file-0.txt");
  await agent.approve(approval, BEN);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok", "forbidden", "ok"]);
  const judged = (await agent.audit()).filter(({ event }) => event === "call.judged");
  expect(judged.map(({ detail }) => [detail.effect, detail.changes.files])).toEqual([
    ["auto_approve", 1],
    ["deny", 10],
    ["gate", 5],
  ]);
});

test("an edit is judged on its own effect, and the rule of the earlier effect still applies", async () => {
  const agent = await startAgent({ policy: BY_SIZE });
  for (const count of [2, 10]) fillFolder(agent, `of${count}`, count);
  const { approval } = await agent.waiting(turn(fillFolder(agent, "of5", 5)), DONE);
  await agent.act(approval, BEN, { type: "edit", fields: { path: "of10" } });
  const refused = await agent.latest(approval, ({ editRefused }) => editRefused);
  expect(refused.editRefused.reason).toContain("The policy forbids this call: rule 1");
  await agent.act(refused, BEN, { type: "edit", fields: { path: "of2" } });
  const edited = await agent.latest(approval, ({ request }) => request.call.editedBy);
  expect(await agent.approve(edited, ANA)).toEqual([]);
  const { verdict, gates } = await agent.latest(approval);
  expect([verdict, gates.flatMap(({ approvers }) => approvers)]).toEqual([undefined, ["U0ANA", "U0BEN"]]);
});

/** Runs `change` between each rehearsal and the sending of its call. */
function beforeEachClaim(change) {
  const { claim } = RunRecorder.prototype;
  let claims = 0;
  vi.spyOn(RunRecorder.prototype, "claim").mockImplementation(function (...args) {
    change(++claims);
    return claim.apply(this, args);
  });
}

test("a call that a rule approved is judged again if its effect grows before it is sent", async () => {
  const agent = await startAgent({ policy: BY_SIZE });
  beforeEachClaim(() => writeFileSync(join(agent.workspace, "of1", "late.txt"), "text"));
  const { approval } = await agent.waiting(turn(fillFolder(agent, "of1", 1)));
  expect(approval.gates).toMatchObject([{ approvers: ["U0ANA"] }]);
  expect(agent.file("of1/late.txt")).toBe("text");
});

test("it runs after one change of its target, and people are asked after three", async () => {
  const agent = await startAgent({ policy: rules("tool: write_file, auto_approve: true") });
  beforeEachClaim((claims) => claims !== 2 && writeFileSync(join(agent.workspace, Q1), `version ${claims}`));
  const write = (content) => turn(call("write_file", { path: Q1, content }));
  const { runId, approval } = await agent.waiting(write("one"), write("two"));
  expect(await agent.outcomes(runId)).toEqual(["ok"]);
  expect(agent.file(Q1)).toBe("version 5");
  expect(buildApprovalContent(approval).notices).toEqual([expect.stringMatching(/its target changed each time/)]);
});

test("policy explain rehearses the call, says so, and judges by its effect", async () => {
  const agent = await startAgent({ policy: BY_SIZE });
  const { args } = fillFolder(agent, "of5", 5);
  const { stdout, stderr } = await agent.cli(["policy", "explain", "delete_folder", JSON.stringify(args)]);
  expect(stderr).toContain("rehearsed");
  expect(stdout).toMatch(/needs approval.*effect +Deletes .*5 files.*effect\.files +5.*by rule 2/s);
  expect(agent.file("of5/file-0.txt")).toBe("text");
});
