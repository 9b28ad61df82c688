import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { AUDIT_EVENTS } from "../../src/shared/rules/audit/entry.ts";
import { verifyExport } from "../../src/shared/rules/audit/verify-export.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { exported, jsonLines, note } from "../support/audit.ts";
import { createWorld, startWorld, until } from "../support/world.ts";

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

test.each([2, 3])("entry %i of three, deleted from Redis, shows in the export", async (seq) => {
  const world = await createWorld({ slack: "off" });
  await note(world, 3);
  await world.store.redis.xdel(keys.audit, `${seq}-0`);
  const { code, stdout, stderr } = await world.cli(["audit", "export"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("missing from Redis (1)")]);
  await expect(verifyExport(stdout.split("\n"), world.store.notary.jwks)).rejects.toThrow(/removed/);
});

test("archiving moves old entries to a file that verifies together with what is left", async () => {
  const world = await createWorld({ slack: "off" });
  await note(world, 1200, { at: Date.parse("2020-01-01") });
  await note(world, 3);
  const hashesBefore = jsonLines((await exported(world)).join("")).flatMap(({ hash }) => hash ?? []);
  const save = (name: string, content: string | Buffer) => writeFileSync(join(world.folder, name), content);
  save("jwks.json", JSON.stringify(world.store.notary.jwks));

  expect((await world.cli(["audit", "archive", "jwks.json"])).stderr).toContain("already exists");
  expect((await world.cli(["audit", "archive", "old.jsonl", "--before", "90d"])).stdout).toContain("entries 1 to 1200");
  expect(await world.store.redis.xlen(keys.audit)).toBe(4);
  const rest = (await exported(world)).join("");
  const all = jsonLines(readFileSync(join(world.folder, "old.jsonl"), "utf8") + rest);
  expect(all.flatMap(({ hash }) => hash ?? []).slice(0, -1)).toEqual(hashesBefore);
  expect(all.at(-2).event).toBe("audit.archived");

  save("new.jsonl", Buffer.from(`\ufeff${rest.replaceAll("\n", "\r\n")}`, "utf16le"));
  const verify = (...files: string[]) => world.cli(["audit", "verify", ...files, "--jwks", "jwks.json"]);
  expect(await verify("new.jsonl", "old.jsonl")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/1 to 1200[\s\S]*1201 to 1204/),
  });
  await world.cli(["audit", "archive", "middle.jsonl"]);
  save("new.jsonl", (await exported(world)).join(""));
  expect(await verify("old.jsonl", "new.jsonl")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("A file is missing"),
  });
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
