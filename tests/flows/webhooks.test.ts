import { expect, test } from "vitest";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { buildWebhookMessage, findWebhookType } from "../../src/shared/rules/audit/webhook-event.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startWorld, until } from "../support/world.ts";
import { SECRET, startReceiver } from "./webhooks.setup.ts";

test("an approved task is told as signed events, with its redacted values hidden", async () => {
  const receiver = await startReceiver();
  const policy = "rules: [{ tool: update_db, require_approval: true, redact_fields: [email] }]";
  const world = await startWorld({ policy, env: receiver.env });
  const id = await world.task("set the email of user 3 to carol@private.example");
  await world.slack.click({ user: "U0ANA", message: await world.card(await world.approval(id)), button: "Approve" });
  await world.ended(id);

  const ofChange = () =>
    receiver.taken.filter(({ type, data }) => type === "run.finished" || data.tool === "update_db");
  await until(() => ofChange().length >= 4);
  expect(ofChange().sort((a, b) => a.data.seq - b.data.seq)).toMatchObject([
    { type: "approval.requested", data: { run_id: id, pending: true } },
    { type: "approval.decided", data: { verdict: "approved", by: { name: "Ana" } } },
    { type: "call.executed", data: { outcome: "ok" } },
    { type: "run.finished", data: { status: "completed" } },
  ]);
  expect(ofChange()[0].body).toContain("[redacted]");
  expect(JSON.stringify(receiver.taken)).not.toContain("private.example");
});

test.each([
  ["call.ended", { tool: "delete_file", outcome: "denied" }, undefined],
  ["call.ended", { tool: "delete_file", outcome: "tool_error" }, undefined],
  ["call.ended", { tool: "delete_file", outcome: "tool_error", ran: true }, "call.executed"],
  ["call.ended", { tool: "crm__refund", outcome: "unknown" }, "call.executed"],
  ["call.ended", { tool: "ask_human", outcome: "ok" }, undefined],
  ["approval.opened", { kind: "enrolment" }, undefined],
  ["approval.decided", { kind: "key_request" }, undefined],
])("%s with %j is sent as %s", (event, detail, type) => {
  expect(findWebhookType({ seq: 1, at: "", event, detail })).toBe(type);
});

test("an approval that a rule settled is not pending, and a large one says what it left out", () => {
  const detail = { tool: "deploy", task: "why", args: { text: "x".repeat(100_000) } };
  const opened = { seq: 1, at: "", event: "approval.opened", approval_id: "apr_1", detail };
  const decided = { ...opened, seq: 2, event: "approval.decided", detail: { waited_ms: 0 } };
  expect(JSON.parse(buildWebhookMessage(opened, decided, "https://hp.example").body).data).toEqual({
    ...{ seq: 1, approval_id: "apr_1", url: "https://hp.example/approvals/apr_1" },
    ...{ pending: false, tool: "deploy", task: "why", omitted: ["args"] },
  });
});

test.each([
  ["https://a.example", undefined, /needs HOLDPOINT_WEBHOOK_SECRET\. Make one with/],
  ["https://a.example", "hunter2", /must be whsec_.*Make one with/],
  ["https://a.example", "whsec_c2hvcnQ=", /at least 16 bytes/],
  ["https://a.example", `${SECRET}!`, /in base64/],
  ["https://me:hunter2@a.example", SECRET, /may not hold a user or a password/],
  ["a.example", SECRET, /begins with http/],
])("the address %s with the secret %s is refused at the start", (url, secret, fault) => {
  const env = { HOLDPOINT_WEBHOOK_URL: url, HOLDPOINT_WEBHOOK_SECRET: secret };
  expect(readSettings({ env, cwd: scratchFolder() }).faults).toEqual([expect.stringMatching(fault)]);
});
