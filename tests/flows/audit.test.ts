import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { parseTimeArgument } from "../../src/cli/settings/arguments.ts";
import { exportSignedAudit } from "../../src/shared/operations/audit/export-audit.ts";
import { AUDIT_EVENTS } from "../../src/shared/rules/audit/entry.ts";
import { chainHash, FIRST_HASH } from "../../src/shared/rules/audit/hash-chain.ts";
import { verifyExport } from "../../src/shared/rules/audit/verify-export.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { createWorld, startWorld, until, type World } from "../support/world.ts";

async function exported({ store }: World) {
  const lines: string[] = [];
  await exportSignedAudit(store, async (line) => void lines.push(line));
  return lines;
}

function note({ store }: World, count: number, { at = Date.now(), task = "t" } = {}) {
  return store.transact(async (tx) => {
    for (let n = 0; n < count; n++) tx.audit({ event: "task.refused", at, detail: { task, n } });
  });
}

const jsonLines = (text: string) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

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

test("verifying finds every edited, removed, repeated, moved or cut-off line, even with the hashes made anew", async () => {
  const world = await createWorld({ slack: "off" });
  await note(world, 6, { task: "\u009b\u202e é 😀" });
  const lines = await exported(world);
  const verify = (changed: string[]) => verifyExport(changed, world.store.notary.jwks);
  expect(await verify(lines)).toMatchObject({ first_seq: 1, last_seq: 6 });
  expect(lines.join("")).not.toMatch(/[\u009b\u202e]/);

  for (let at = 0; at < lines.length; at++) {
    const edited = lines[at].replace(/refused|sealed/, "submitted");
    const twoKeys = lines[at].replace("{", '{"event":"run.ended",');
    for (const line of [edited, twoKeys, lines[at].slice(0, -20)])
      await expect(verify(lines.with(at, line))).rejects.toThrow(/^Line \d/);
    await expect(verify(lines.toSpliced(at, 1))).rejects.toThrow(/removed|cut off/);
    await expect(verify(lines.toSpliced(at, 0, lines[at]))).rejects.toThrow(/moved/);
    await expect(verify(lines.slice(0, at))).rejects.toThrow(/cut off/);
    if (at > 0) await expect(verify(lines.with(at, lines[at - 1]).with(at - 1, lines[at]))).rejects.toThrow(/moved/);
  }
  await expect(verify(lines.with(2, lines[2].replace('"n":2', '"n":9')))).rejects.toThrow(
    "Line 3: entry 3 does not match its hash",
  );

  let hash = FIRST_HASH;
  const forged = jsonLines(lines.slice(0, -1).join("")).map(({ hash: _, ...entry }) => {
    const content = { ...entry, detail: {} };
    hash = chainHash(hash, content);
    return JSON.stringify({ ...content, hash });
  });
  await expect(verify([...forged, lines.at(-1)])).rejects.toThrow("not those that were sealed");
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

test("a moment is a date or time in UTC, or an age, and nothing ambiguous", () => {
  expect(parseTimeArgument("2026-03-31", "--since")).toBe(Date.UTC(2026, 2, 31));
  expect(parseTimeArgument("2026-03-31 14:00", "--since")).toBe(Date.UTC(2026, 2, 31, 14));
  expect(parseTimeArgument("2026-03-31T14:00:05+02:00", "--since")).toBe(Date.UTC(2026, 2, 31, 12, 0, 5));
  expect(Math.round((Date.now() - parseTimeArgument("7d", "--since")) / 86_400_000)).toBe(7);
  for (const text of ["01/02/2026", "2026", "2026-02-30", "yesterday", ""])
    expect(() => parseTimeArgument(text, "--since")).toThrow("--since takes a date");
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
