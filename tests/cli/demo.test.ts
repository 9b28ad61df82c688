import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { inTerminal, onlyNode } from "../support/terminal.ts";

test("unattended and with only Node, the tour makes every stop, reads no setting and leaves nothing behind", async () => {
  const [cwd, TMPDIR] = [scratchFolder(), scratchFolder()];
  writeFileSync(join(cwd, ".env"), "REDIS_URL=not an address\nHOLDPOINT_WORKSPACE=missing\n");
  const env = { ...onlyNode(), TMPDIR, HOLDPOINT_POLICY: "missing.yaml", HITL_AUTO_DENY: "1" };
  const { code, stdout, stderr } = await holdpoint(["demo"], { cwd, env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });

  const [read, write, redacted, denied, changed, expired, receipt] = stdout.split(/── \d of 7 ──/).slice(1);
  expect(read).toMatch(/✓ Read reports\/q1_sales.csv.*January/s);
  expect(read).not.toContain("Approval needed");
  expect(write).toMatch(/\+Hire a van.*Approved by.*notes\/todo.txt has changed/s);
  expect(redacted).toMatch(/email: "\[redacted\]", phone: "\[redacted\]".*Updated status in 1 row/s);
  expect(redacted.slice(redacted.indexOf("╭─"))).not.toMatch(/bob@|555/);
  expect(denied).toMatch(/Denied by.*q1_sales.csv is untouched/s);
  expect(changed).toMatch(/Approved by.*Its target changed.*3 rows were lost.*export.log is untouched/s);
  expect(expired).toMatch(/Nobody decided in time.*settings.json is untouched/s);
  expect(receipt).toMatch(/The signature is valid.*write_file.*done.*forged.json.*Not valid/s);
  expect([readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([[".env"], []]);
});

describe.skipIf(lacks("script"))("in a terminal [needs script]", () => {
  test("the person decides, against the advice too, and the tour reports what came of it", async () => {
    const terminal = inTerminal(["demo"], { cwd: scratchFolder() });
    const stops = [
      [[], "January"],
      [["n: keep my list"], "denied it: “keep my list”. This"],
      [["s"], "cancelled"],
      [["y"], "q1_sales.csv is gone"],
      [["y", "y"], "export.log is gone"],
      [[], "settings.json is untouched"],
      [[], "Action     delete_file"],
    ];
    for (const [decisions, outcome] of stops) {
      await terminal.answer("q ends the tour: ", "");
      for (const decision of decisions) await terminal.answer("Your decision: ", decision);
      await terminal.shows(outcome);
    }
    expect((await terminal.ended).code).toBe(0);
  });

  test("Ctrl-C at a card ends it, and its folder is removed", async () => {
    const TMPDIR = scratchFolder();
    const terminal = inTerminal(["demo"], { cwd: scratchFolder(), env: { TMPDIR } });
    for (let stop = 0; stop < 2; stop++) await terminal.answer("q ends the tour: ", "");
    await terminal.shows("Your decision: ");
    expect(readdirSync(TMPDIR)).not.toEqual([]);
    terminal.press("\x03");
    expect((await terminal.ended).code).toBe(130);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });
});
