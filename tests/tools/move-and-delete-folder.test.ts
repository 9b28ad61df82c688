import { execFileSync } from "node:child_process";
import { chmodSync, linkSync, mkdirSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { judgeCall } from "../../src/shared/rules/policy/judge-call.ts";
import { policyOf, rules } from "../support/policy.ts";
import { put } from "../support/tools.ts";
import { changing, dump } from "./file-changes.setup.ts";

const FILES = { "old/a.txt": "one", "old/deep/b.txt": "two!", "c.txt": "three" };
const DRIFT = { name: "Drift" };

describe("move_file", () => {
  test("moves a file into new folders, with its mode", async () => {
    const files = changing(FILES);
    chmodSync(files.at("c.txt"), 0o750);
    expect(await files.approve("move_file", { from: "c.txt", to: "new/d.txt" })).toMatchObject({
      summary: "Moves c.txt (5 bytes) to new/d.txt.",
      effect: {
        files: [
          { path: "new", action: "create", folder: true },
          { path: "c.txt", action: "move", to: "new/d.txt", bytes: 5 },
        ],
      },
    });
    expect([files.dump()["c.txt"], files.dump()["new/d.txt"]]).toEqual([undefined, "750 three"]);
  });

  test("reaches both names of all that a folder holds", async () => {
    const files = changing(FILES);
    const { args, reach } = await files.resolve("move_file", { from: "./old/deep/", to: "x/../new" });
    expect(args).toEqual({ from: "old/deep", to: "new" });
    expect(reach.paths.map(({ access, path }) => `${access} ${path}`)).toEqual([
      ...["read old/deep", "delete old/deep", "write new"],
      ...["read old/deep/b.txt", "delete old/deep/b.txt", "write new/b.txt"],
    ]);
    const { result } = await files.approve("move_file", args);
    expect(result).toBe("Moved the folder old/deep with 1 file (4 bytes) to new.");
    expect(files.read("new/b.txt")).toBe("two!");
  });

  test("moves links as they are, and warns of those that will lead elsewhere", async () => {
    const files = changing(FILES);
    symlinkSync("a.txt", files.at("old/near"));
    symlinkSync("../c.txt", files.at("old/far"));
    expect((await files.preview("move_file", { from: "old", to: "new" })).effect.warnings).toEqual([]);
    const { effect } = await files.approve("move_file", { from: "old", to: "x/new" });
    expect(effect.warnings).toEqual(["The link old/far will point somewhere else after the move."]);
    await files.approve("move_file", { from: "x/new/far", to: "far" });
    expect(files.dump()).toMatchObject({ far: "-> ../c.txt", "x/new/near": "-> a.txt" });
  });

  test.each(["c.txt", "old"])("of %s leaves a file that takes the new name at the last moment", async (from) => {
    const files = changing(FILES);
    const beforeCommit = async () => put(files.workspace, { new: "theirs" });
    const before = files.dump();
    await expect(files.run("move_file", { from, to: "new" }, { beforeCommit })).rejects.toThrow("at the same moment");
    expect(files.dump()).toEqual({ ...before, new: expect.stringContaining("theirs") });
  });

  test("lets one of several moves to one name win, and loses no file", async () => {
    const names = ["1", "2", "3", "4", "5", "6"];
    const files = changing(Object.fromEntries(names.map((name) => [name, name])));
    const results = await Promise.allSettled(names.map((from) => files.run("move_file", { from, to: "new/won" })));
    const losers = names.filter((_, at) => results[at].status === "rejected");
    expect(losers).toHaveLength(5);
    expect([...losers, "new/won"].map(files.read).sort()).toEqual(names);
  });
});

test("delete_folder lists all that it holds, and follows no link", async () => {
  const files = changing({ ...FILES, "old/node_modules/m.js": "" });
  put(files.outside, { "other/x.txt": "stays" });
  symlinkSync("../../other", files.at("old/out"));
  const { reach } = await files.resolve("delete_folder", { path: "old/" });
  const { summary, effect } = await files.approve("delete_folder", { path: "old/" });
  const held = ["", "/a.txt", "/deep", "/deep/b.txt", "/node_modules", "/node_modules/m.js", "/out"].map(
    (name) => `old${name}`,
  );
  expect(summary).toBe("Deletes the folder old with 3 files, 1 link and 2 folders (7 bytes).");
  expect(effect.files.map(({ path }) => path)).toEqual(held);
  expect(reach.paths.map(({ access, path }) => `${access} ${path}`).sort()).toEqual(
    held.map((path) => `delete ${path}`),
  );
  expect(Object.keys(dump(files.outside)).sort()).toEqual([
    "other",
    "other/x.txt",
    "workspace",
    "workspace/c.txt",
    "workspace/keep.txt",
  ]);
});

test("a rule on a file holds for a folder with a hard link to it, which is judged once for each of its files", async () => {
  const files = changing({ ...FILES, "vault/key": "k" });
  linkSync(files.at("vault/key"), files.at("old/copy"));
  const policy = policyOf(rules("tool: read_file, paths: [vault], deny: true"));
  const args = { from: "old", to: "new" };
  const { reach } = await files.resolve("move_file", args);
  expect(judgeCall(policy, { tool: "move_file", args, reach, free: false }).effect).toBe("deny");
  expect((await files.resolve("delete_folder", { path: "old" })).reach.paths.filter(({ links }) => links)).toEqual([
    { path: "old/copy", access: "delete", links: ["vault/key"] },
  ]);
});

describe.each([
  ["delete_folder", (path) => ({ path })],
  ["move_file", (from) => ({ from, to: "new" })],
])("%s", (tool, taking) => {
  test.each([{ "old/deep/new.txt": "" }, { "old/deep/b.txt": "TWO!" }])(
    "does nothing after %j, however late",
    async (change) => {
      for (const isLate of [false, true]) {
        const files = changing(FILES);
        const { digest } = await files.preview(tool, taking("old"));
        const beforeCommit = async () => put(files.workspace, change);
        if (!isLate) await beforeCommit();
        await expect(files.run(tool, taking("old"), { expect: digest, beforeCommit })).rejects.toMatchObject(DRIFT);
        expect(files.read("old/a.txt")).toBe("one");
      }
    },
  );

  test.each([
    [".", "workspace itself"],
    ["old/..", "workspace itself"],
    ["..", "outside the workspace"],
    ["out/other", "outside the workspace"],
    ["app", "off limits"],
    ["config", "off limits"],
    ["linked", "off limits"],
    ["route", "off limits"],
    ["pipes", "pipe, socket or device"],
    ["missing", "does not exist"],
  ])("refuses %s", async (path, cause) => {
    const files = changing({ ...FILES, "app/deep/.env": "", "config/policy.yaml": "", "v1/mcp.json": "" }, [
      "config/policy.yaml",
      "route/now/mcp.json",
    ]);
    put(files.outside, { "other/x.txt": "" });
    for (const folder of ["linked", "route", "pipes"]) mkdirSync(files.at(folder));
    linkSync(files.at("app/deep/.env"), files.at("linked/harmless.txt"));
    symlinkSync("../v1", files.at("route/now"));
    symlinkSync("..", files.at("out"));
    execFileSync("mkfifo", [files.at("pipes/pipe")]);
    const before = dump(files.outside);
    await expect(files.run(tool, taking(path))).rejects.toThrow(cause);
    expect(dump(files.outside)).toEqual(before);
  });
});

test.each([
  ["move_file", { from: "c.txt", to: "old/a.txt" }, "never overwrites"],
  ["move_file", { from: "c.txt", to: "c.txt" }, "never overwrites"],
  ["move_file", { from: "c.txt", to: "dangling" }, "never overwrites"],
  ["move_file", { from: "c.txt", to: "old" }, "give old/c.txt"],
  ["move_file", { from: "c.txt", to: "new/" }, "ends in a slash"],
  ["move_file", { from: "c.txt", to: "old/a.txt/c.txt" }, "old/a.txt is a file"],
  ["move_file", { from: "old", to: "link/deep/old" }, "into itself"],
  ["move_file", { from: "c.txt", to: "old/.env" }, "off limits"],
  ["move_file", { from: "old", to: "later" }, "off limits"],
  ["move_file", { from: "c.txt", to: "../c.txt" }, "outside the workspace"],
  ["delete_folder", { path: "c.txt" }, "Use delete_file"],
  ["delete_folder", { path: "link/" }, "is a link"],
])("%s %j is refused with its cause", async (tool, args, cause) => {
  const files = changing(FILES, ["later/a.txt"]);
  symlinkSync("nowhere", files.at("dangling"));
  symlinkSync("old", files.at("link"));
  const before = files.dump();
  await expect(async () => files.preview(tool, args)).rejects.toThrow(cause);
  await expect(async () => files.run(tool, args)).rejects.toThrow(cause);
  expect(files.dump()).toEqual(before);
});
