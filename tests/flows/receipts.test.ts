import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { saltedDigest, sha256 } from "../../src/shared/base/wire/canonical.ts";
import { checkReceipt } from "../../src/shared/base/wire/check-receipt.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { startWorld } from "../support/world.ts";
import { approveDelete } from "./receipts.setup.ts";

const Q1 = "reports/q1_sales.csv";

test("a run's receipt says who approved what, and the worker signs how it ended", async () => {
  const world = await startWorld({
    policy: "rules: [{ tool: delete_file, risk_level: high }]",
    env: { HOLDPOINT_PUBLIC_URL: "https://holdpoint.example.com/" },
  });
  const { receipt, execution, salt, runId } = await world.store.getOrThrow(APPROVALS, await approveDelete(world));
  const args_digest = saltedDigest(salt, { path: Q1 });
  expect(checkReceipt(receipt, world.store.signer.jwks).payload).toMatchObject({
    ...{ issuer: "https://holdpoint.example.com", run_id: runId, verdict: "approved", rule: "rule 1 (delete_file)" },
    ...{ action: "delete_file", resource: Q1, actor: "asker@example.com", args: { path: Q1 }, args_digest },
    preview_digest: expect.stringMatching(/^[0-9a-f]{64}$/),
    votes: [{ by: { id: "U0ANA", name: "Ana" }, via: "slack", choice: "approve", at: expect.stringMatching(/Z$/) }],
  });
  expect(checkReceipt(execution, world.store.signer.jwks).payload).toMatchObject({
    outcome: "done",
    args_digest,
    receipt_digest: sha256(receipt.payload),
  });

  const verify = (file: object | Buffer) => {
    writeFileSync(join(world.folder, "r.json"), Buffer.isBuffer(file) ? file : JSON.stringify(file));
    writeFileSync(join(world.folder, "k.json"), JSON.stringify(world.store.signer.jwks));
    return world.cli(["verify", "r.json", "--jwks", "k.json"], {
      env: { REDIS_URL: "nonsense", HOLDPOINT_SECRET: "" },
    });
  };
  const both = await verify(Buffer.from(`\ufeff${JSON.stringify({ receipt, execution }, null, 2)}\r\n`, "utf16le"));
  expect(both).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/approve by Ana[\s\S]*delete_file under apr_\w+: done/),
  });
  const denial = await verify(world.store.signer.sign({ ...JSON.parse(receipt.payload), verdict: "denied" }));
  expect(both.stdout).toMatch(/Expires +\d{4}-/);
  expect(denial.stdout).toContain("denied at");
  expect(denial.stdout).not.toContain("Expires");
  const other = world.store.signer.sign({ ...JSON.parse(receipt.payload), approval_id: "apr_other" });
  expect(await verify({ receipt: other, execution })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("another receipt"),
  });
});
