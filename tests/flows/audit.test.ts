import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { AUDIT_EVENTS } from "../../src/shared/rules/audit/entry.ts";
import { jsonLines } from "../support/audit.ts";
import { startWorld, until } from "../support/world.ts";

test("the trail has a run's task, calls, refused click, edit, vote, verdict and execution, fit for feedback", async () => {
  const world = await startWorld();
  const runId = await world.task("delete the q1 sales file");
  const approval = await world.approval(runId);
  const message = await world.card(approval);
  await world.slack.click({ user: "U0DAN", message, button: "Approve" });
  await world.slack.click({ user: "U0ANA", message, button: "Edit" });
  await until(() => world.slack.modal("U0ANA"));
  await world.slack.submit({ user: "U0ANA", values: { path: "tmp/export.log" } });
  await world.slack.select({
    user: "U0BEN",
    message: await world.card(approval, /export started/),
    option: "Decide with a comment",
  });
  await until(() => world.slack.modal("U0BEN"));
  await world.slack.submit({ user: "U0BEN", values: { Decision: "Approve", Comment: "=1+1, the log is enough" } });
  await world.ended(runId);

  const lines = jsonLines((await world.cli(["audit", "export"])).stdout);
  expect(lines.map(({ event }) => event)).toEqual([
    ...[
      "task.submitted",
      "call.judged",
      "call.ended",
      "call.judged",
      "approval.opened",
      "approval.refused",
      "approval.edited",
      "approval.revised",
    ],
    ...[
      "approval.voted",
      "approval.decided",
      "call.claimed",
      "call.ended",
      "approval.executed",
      "run.ended",
      "export.sealed",
    ],
  ]);
  expect(lines.find(({ event }) => event === "approval.decided")).toMatchObject({
    ...{ run_id: runId, by: { email: "ben@example.com" } },
    detail: {
      ...{
        task: "delete the q1 sales file",
        tool: "delete_file",
        verdict: "approved",
        comments: ["=1+1, the log is enough"],
      },
      ...{ proposed_args: { path: "reports/q1_sales.csv" }, args: { path: "tmp/export.log" } },
    },
  });

  const csv = await world.cli([
    "audit",
    "export",
    "--format",
    "csv",
    "--person",
    "BEN@example.com",
    "--since",
    "1h",
    "--run",
    runId,
  ]);
  expect(parse(csv.stdout, { columns: true })).toMatchObject([
    { event: "approval.voted", result: "approve", comment: "'=1+1, the log is enough" },
    { event: "approval.decided", result: "approved", tool: "delete_file" },
  ]);
  expect((await world.cli(["audit", "export", "--event", "aproval"])).stderr).toContain("There is no event aproval");
});

test("the manual's table has every event, and no other", () => {
  const manual = readFileSync(new URL("../../docs/receipts.md", import.meta.url), "utf8");
  const table = /^\| Events .*?\n\n/ms.exec(manual)?.[0] ?? "";
  // In a row, `.voted` is short for the first name's group and that word.
  const listed = table.split("\n").flatMap((row) => {
    const names = row.split("|")[1]?.match(/(?<=`)[\w.]+(?=`)/g) ?? [];
    return names.map((name) => (name.startsWith(".") ? names[0].split(".")[0] + name : name));
  });
  expect(listed.sort()).toEqual([...AUDIT_EVENTS].sort());
});
