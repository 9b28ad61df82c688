import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { previewCall } from "../../../src/worker/graph/gate/preview-call.ts";
import { rulingOf, saved } from "../../support/policy.ts";
import { open, stdio } from "../../support/toolbox.ts";

const program = createRequire(import.meta.url).resolve("@modelcontextprotocol/server-filesystem/dist/index.js");
const example = readFileSync("examples/policy.yaml", "utf8");
const PRICES = `price: 10\n${"more\n".repeat(20)}`;

function editOf(policy) {
  const path = saved(PRICES, "prices.txt");
  const toolbox = open([{ config: stdio("files", [program, dirname(path)]) }]);
  const call = { tool: "files__edit_file", args: { path, edits: [{ oldText: "price: 10", newText: "price: 12" }] } };
  return { path, preview: () => previewCall(toolbox, call, rulingOf(policy, call.tool, call.args)) };
}

test("the example shows the filesystem server's edit as a diff, and notices a change outside it", async () => {
  const { path, preview } = editOf(example);
  const first = (await preview()).preview;
  expect(first.parts[1]).toMatchObject({ type: "diff", text: expect.stringContaining("-price: 10\n+price: 12\n") });
  expect(readFileSync(path, "utf8")).toBe(PRICES);
  expect((await preview()).preview.digest).toBe(first.digest);

  writeFileSync(path, `${PRICES}last\n`);
  expect((await preview()).preview.digest).not.toBe(first.digest);
});

test("a misspelt dry-run switch runs nothing", async () => {
  const { path, preview } = editOf(example.replace("dryRun", "dryrun"));
  expect(await preview()).toMatchObject({ content: expect.stringContaining("has no argument named dryrun") });
  expect(readFileSync(path, "utf8")).toBe(PRICES);
});
