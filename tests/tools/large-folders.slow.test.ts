import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { withFiles } from "../support/tools.ts";
import { changing } from "./file-changes.setup.ts";

function fill(folder, count) {
  for (let n = 0; n < count; n++) {
    if (n < 100) mkdirSync(`${folder}/${n}`, { recursive: true });
    writeFileSync(`${folder}/${n % 100}/report-${n}.csv`, `id,total\n${n},1\n`);
  }
}

test("a folder of 10,000 files is listed whole, moved, deleted and brought back", async () => {
  const files = changing({});
  fill(files.at("old"), 10_000);
  const first = files.dump();
  const moved = await files.approve("move_file", { from: "old", to: "new" });
  const deleted = await files.approve("delete_folder", { path: "new" });
  expect([moved.effect.files.length, deleted.effect.files.length]).toEqual([10_101, 10_101]);
  expect(readdirSync(files.workspace)).toEqual(["keep.txt"]);
  await files.undo(moved, deleted);
  expect(files.dump()).toEqual(first);
}, 600_000);

test("a move at the limit fits in the server's messages, and one item more is refused", async () => {
  const { tools, at } = await withFiles({});
  fill(at("old"), LIMITS.folderEntries - 100);
  const args = { from: "old", to: "archive/2026/quarterly reports" };
  const { structured } = await tools.call("resolve_call", { tool: "move_file", args, reach: true });
  expect(structured.reach.paths.length).toBe(3 * (LIMITS.folderEntries + 1));
  writeFileSync(at("old/more"), "");
  expect(await tools.previewError("move_file", args)).toContain("holds over 20,000 items");
}, 600_000);
