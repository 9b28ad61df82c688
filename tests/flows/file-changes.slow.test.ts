import { readFileSync } from "node:fs";
import { join } from "node:path";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { put } from "../support/tools.ts";
import { startWorld } from "../support/world.ts";

const saved = (limit) => iconv.encode(`# 表示の設定\r\nlimit=${limit}\r\n`, "shift_jis");

test("a file is edited and moved, and a folder is deleted, each with one card", async () => {
  const world = await startWorld({ model: true });
  const logs = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`logs/${n % 2}/${n}.log`, "started\n"]));
  put(world.workspace, { "app.ini": saved(5), ...logs });
  const calls = [
    ["edit_file", { path: "app.ini", edits: [{ old: "limit=5\n", new: "limit=50\n" }] }, /\+limit=50/],
    ["move_file", { from: "app.ini", to: "config/app.ini" }, /Moves app.ini/],
    ["delete_folder", { path: "logs" }, /40 files/],
  ];
  for (const [tool, args, shown] of calls) {
    world.model.script({ calls: [{ tool, args }] }, { content: "Done." });
    const runId = await world.task("tidy up");
    const message = await world.card(await world.approval(runId), shown);
    await world.slack.click({ user: "U0ANA", message, button: "Approve" });
    expect((await world.ended(runId)).status).toBe("completed");
  }
  expect(readFileSync(join(world.workspace, "config/app.ini"))).toEqual(saved(50));
  expect([world.file("app.ini"), world.file("logs")]).toEqual([undefined, undefined]);
}, 120_000);
