import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkReceipt } from "../../src/shared/base/wire/check-receipt.ts";
import { launch, MAIN, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { createWorld, startWorld } from "../support/world.ts";
import { approveDelete } from "./receipts.setup.ts";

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
