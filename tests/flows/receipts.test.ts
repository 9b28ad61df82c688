import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { saltedDigest, sha256 } from "../../src/shared/base/wire/canonical.ts";
import { checkReceipt } from "../../src/shared/base/wire/check-receipt.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { launch, MAIN, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { createWorld, startWorld, type World } from "../support/world.ts";

const Q1 = "reports/q1_sales.csv";

async function approveDelete(world: World, runId?: string) {
  const id = runId ?? (await world.task("delete the q1 sales file"));
  const approval = await world.approval(id);
  await world.slack.click({ user: "U0ANA", message: await world.card(approval), button: "Approve" });
  expect((await world.ended(id)).status).toBe("completed");
  return approval.id;
}

test("a run's receipt says who approved what, and the worker signs how it ended", async () => {
  const world = await startWorld({
    policy: "rules: [{ tool: delete_file, risk_level: high }]",
    env: { HOLDPOINT_PUBLIC_URL: "https://holdpoint.example.com/" },
  });
  const { receipt, execution, salt, runId } = await world.store.need(APPROVALS, await approveDelete(world));
  const args_digest = saltedDigest(salt, { path: Q1 });
  expect(checkReceipt(receipt, world.store.notary.jwks).payload).toMatchObject({
    ...{ issuer: "https://holdpoint.example.com", run_id: runId, verdict: "approved", rule: "rule 1 (delete_file)" },
    ...{ action: "delete_file", resource: Q1, actor: "asker@example.com", args: { path: Q1 }, args_digest },
    preview_digest: expect.stringMatching(/^[0-9a-f]{64}$/),
    votes: [{ by: { id: "U0ANA", name: "Ana" }, via: "slack", choice: "approve", at: expect.stringMatching(/Z$/) }],
  });
  expect(checkReceipt(execution, world.store.notary.jwks).payload).toMatchObject({
    outcome: "done",
    args_digest,
    receipt_digest: sha256(receipt.payload),
  });

  const verify = (file: object | Buffer) => {
    writeFileSync(join(world.folder, "r.json"), Buffer.isBuffer(file) ? file : JSON.stringify(file));
    writeFileSync(join(world.folder, "k.json"), JSON.stringify(world.store.notary.jwks));
    return world.cli(["verify", "r.json", "--jwks", "k.json"], {
      env: { REDIS_URL: "nonsense", HOLDPOINT_SECRET: "" },
    });
  };
  const both = await verify(Buffer.from(`\ufeff${JSON.stringify({ receipt, execution }, null, 2)}\r\n`, "utf16le"));
  expect(both).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/approve by Ana[\s\S]*delete_file under apr_\w+: done/),
  });
  const denial = await verify(world.store.notary.sign({ ...JSON.parse(receipt.payload), verdict: "denied" }));
  expect(both.stdout).toMatch(/Expires +\d{4}-/);
  expect(denial.stdout).toContain("denied at");
  expect(denial.stdout).not.toContain("Expires");
  const other = world.store.notary.sign({ ...JSON.parse(receipt.payload), approval_id: "apr_other" });
  expect(await verify({ receipt: other, execution })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("another receipt"),
  });
});

test("after the secret is rotated, a waiting run goes on, and receipts from before and after both verify", async () => {
  const world = await createWorld();
  const before = await world.start();
  const runId = await world.task("delete the q2 sales file");
  await world.card(await world.approval(runId));
  await approveDelete(world);
  await before.stop();

  const env = {
    HOLDPOINT_SECRET: "the secret that comes after",
    HOLDPOINT_PREVIOUS_SECRETS: world.env.HOLDPOINT_SECRET,
  };
  const { url } = await world.start("start", env);
  const card = await world.card(await world.approval(runId));
  await world.slack.click({ user: "U0BEN", message: card, button: "Approve" });
  await world.answer(runId);
  expect(world.file("reports/q2_sales.csv")).toBeUndefined();

  const jwks = await (await fetch(`${url}/.well-known/jwks.json`)).json();
  const { stdout } = await world.cli(["audit", "export", "--event", "approval.decided"], { env });
  const receipts = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).detail.receipt);
  expect(receipts.map((receipt) => checkReceipt(receipt, jwks).valid)).toEqual([true, true]);
  expect(receipts.map(({ key_id }) => key_id)).toEqual(jwks.keys.map(({ kid }) => kid).reverse());
});

describe.skipIf(lacks("jq") || lacks("openssl"))("[needs jq and openssl] the three ways in the docs", () => {
  test("accept a real receipt, and refuse it once it is edited", async () => {
    const world = await startWorld();
    await approveDelete(world);
    mkdirSync(join(world.folder, "node_modules"));
    symlinkSync(ROOT, join(world.folder, "node_modules/holdpoint"));
    const section = readFileSync(join(ROOT, "docs/receipts.md"), "utf8")
      .split("### ")
      .find((part) => part.startsWith("Verifying one"));
    const [prepare, ...ways] = [...section.matchAll(/```(sh|js)\n([^`]*)```/g)];
    const run = ([, language, code]: RegExpExecArray) => {
      const shell = [
        "bash",
        ["-eo", "pipefail", "-c", `holdpoint() { "${process.execPath}" "${MAIN}" "$@"; }\n${code}`],
      ] as const;
      const [command, args] = language === "sh" ? shell : [process.execPath, ["--input-type=module", "-e", code]];
      return launch(command, [...args], { cwd: world.folder, env: world.env, input: "" }).ended;
    };
    expect(await run(prepare)).toMatchObject({ code: 0 });
    expect(
      (await Promise.all(ways.map(run))).map(
        ({ code, stdout, stderr }) => `${code} ${stdout.split("\n")[0] || stderr}`,
      ),
    ).toEqual(["0 The signature is valid.", "0 approved", "0 Signature Verified Successfully"]);

    const path = join(world.folder, "receipt.json");
    writeFileSync(path, readFileSync(path, "utf8").replace("q1_sales", "q2_sales"));
    expect((await Promise.all(ways.map(run))).map(({ code }) => code)).toEqual([1, 1, 1]);
  });
});
