import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onlyNode } from "../support/terminal.ts";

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
  expect(redacted).toMatch(
    /Deletes 4 rows in 2 tables.*3 rows deleted by a cascade.*Bob Baker.*\[redacted\].*Deleted 4 rows in 2 tables/s,
  );
  expect(redacted.slice(redacted.indexOf("╭─"))).not.toMatch(/bob@|555/);
  expect(denied).toMatch(/Denied by.*q1_sales.csv is untouched/s);
  expect(changed).toMatch(/Approved by.*Its target changed.*3 rows were lost.*export.log is untouched/s);
  expect(expired).toMatch(/Nobody decided in time.*settings.json is untouched/s);
  expect(receipt).toMatch(/The signature is valid.*write_file.*done.*forged.json.*Not valid/s);
  expect([readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([[".env"], []]);
});
