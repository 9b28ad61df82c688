import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, rmSync, symlinkSync, truncateSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { put } from "../support/tools.ts";
import { FILES, furnished, limitedBy, undoOf } from "./file-changes.setup.ts";

const CALLS = [
  ["write_file", { path: "new/deep/a.txt", content: "new\n" }],
  ["write_file", { path: "a.txt", content: "new\n" }],
  ["edit_file", { path: "a.txt", edits: [{ old: "two", new: "2" }] }],
  ["move_file", { from: "a.txt", to: "new/a.txt" }],
  ["move_file", { from: "old", to: "new/older" }],
  ["delete_file", { path: "a.txt" }],
  ["delete_file", { path: "old/link" }],
  ["delete_folder", { path: "old" }],
];
const [CREATE, , EDIT, MOVE, , DELETE, , DELETE_FOLDER] = CALLS;
const withoutWorkFiles = (all) =>
  Object.fromEntries(Object.entries(all).filter(([name]) => !name.includes(".holdpoint-")));

test("the digests of a write and a delete cover the path and the old content alone", async () => {
  const { preview } = furnished();
  const sha256 = (text) => createHash("sha256").update(text).digest("hex");
  const digests = await Promise.all([0, 1, 5, 6].map(async (at) => (await preview(...CALLS[at])).digest));
  const old = ["a.txt", sha256(FILES["a.txt"])];
  const states = [["new/deep/a.txt", null], old, old, ["old/link", "link", "../a.txt"]];
  expect(digests).toEqual(states.map((state) => sha256(JSON.stringify(state))));
});

describe.each(CALLS)("%s %j", (tool, args) => {
  test("is undone, and so is its undo", async () => {
    const files = furnished();
    const first = files.dump();
    const change = await files.approve(tool, args);
    const changed = files.dump();
    expect(await files.findOutcome(change.evidence)).toBe("made");
    const undone = await files.undo(change);
    expect([files.dump(), undone.effect.warnings]).toEqual([first, []]);
    expect(await files.findOutcome(undone.evidence)).toBe("made");
    await expect(files.undo(change)).rejects.toThrow("nothing to undo");
    await files.undo(undone);
    expect(files.dump()).toEqual(changed);
  });

  test("is in progress while it waits to be saved, and is not made if it cannot be", async () => {
    const files = furnished();
    const first = files.dump();
    let evidence = null;
    async function beforeCommit(pending) {
      ({ evidence } = pending);
      expect(withoutWorkFiles(files.dump())).toEqual(first);
      throw new Error(await files.findOutcome(evidence));
    }
    await expect(files.run(tool, args, { beforeCommit })).rejects.toThrow(/^in progress$/);
    expect([await files.findOutcome(evidence), files.dump()]).toEqual(["not made", first]);
  });

  test("cannot go on after it froze and was found not to be made", async () => {
    const files = furnished();
    const first = files.dump();
    async function beforeCommit({ evidence }) {
      for (const name of Object.keys(files.dump())) if (name.endsWith(".lock")) utimesSync(files.at(name), 0, 0);
      expect([await files.findOutcome(evidence), files.dump()]).toEqual(["not made", first]);
    }
    await expect(files.run(tool, args, { beforeCommit })).rejects.toThrow("at the same moment");
    expect(files.dump()).toEqual(first);
  });
});

test("an undo of several changes that has begun is not stopped by its caller's leaving", async () => {
  const files = furnished();
  const first = files.dump();
  const args = undoOf(await files.approve(...EDIT), await files.approve(...MOVE));
  const isFirstStepMade = () => existsSync(files.at("a.txt"));
  const signal = { throwIfAborted: () => expect(isFirstStepMade()).toBe(false) };
  await files.run("undo", args, { signal });
  expect(files.dump()).toEqual(first);
});

test("an outcome is unknown if the file is neither as it was nor as it was to be", async () => {
  const files = furnished();
  const { evidence } = await files.approve(...EDIT);
  put(files.workspace, { "a.txt": "theirs" });
  expect([await files.findOutcome(evidence), await files.findOutcome({})]).toEqual(["unknown", "unknown"]);
});

test("a change is irreversible exactly when its old data is over the limit, and a move never is", async () => {
  const files = furnished();
  const deleting = async (size) => {
    put(files.workspace, { big: "" });
    truncateSync(files.at("big"), size);
    expect((await files.preview("move_file", { from: "big", to: "b" })).effect.irreversible).toBeUndefined();
    return files.approve("delete_file", { path: "big" });
  };
  const fits = await deleting(LIMITS.undoBytes * 0.75 - 300);
  expect(fits.effect.irreversible).toBeUndefined();
  expect(LIMITS.undoBytes - JSON.stringify(fits.undo).length).toSatisfy((spare) => spare >= 0 && spare < 400);
  const over = await deleting(LIMITS.undoBytes * 0.75);
  expect([over.effect.irreversible, over.undo]).toEqual([expect.stringContaining("8 MiB"), undefined]);
});

describe("after later changes, an undo", () => {
  test.each([
    [EDIT, "a.txt", "overwrites those later changes", "@@ -1,1 +1,2 @@\n-theirs\n+one\n+two"],
    [DELETE, "a.txt", "overwrites those later changes", "@@ -1,1 +1,2 @@\n-theirs\n+one\n+two"],
    [CREATE, "new/deep/a.txt", "deletes those later changes", "@@ -1,1 +0,0 @@\n-theirs"],
  ])("of %j shows what it would discard", async (call, path, warning, text) => {
    const files = furnished();
    const args = undoOf(await files.approve(...call));
    const { digest } = await files.preview("undo", args);
    put(files.workspace, { [path]: "theirs\n" });
    await expect(files.run("undo", args, { expect: digest })).rejects.toMatchObject({ name: "Drift" });
    const undone = await files.approve("undo", args);
    expect(undone).toMatchObject({ effect: { warnings: [expect.stringContaining(warning)] }, parts: [{ text }] });
    await files.undo(undone);
    expect(files.read(path)).toBe("theirs\n");
  });

  test("warns of them, but shows no content that the policy withholds", async () => {
    const files = furnished();
    const args = undoOf(await files.approve(...EDIT));
    put(files.workspace, { "a.txt": "theirs\n" });
    const { reach } = await files.resolve("undo", args);
    expect(reach).toEqual({ paths: [{ path: "a.txt", access: "write", links: ["old/link"] }] });
    const shown = await files.preview("undo", args, limitedBy(["tool: read_file, deny: true"], "undo", {}, reach));
    expect([shown.effect.warnings.length, shown.parts]).toEqual([1, []]);
  });

  test("warns of a changed mode", async () => {
    const files = furnished();
    const change = await files.approve(...EDIT);
    chmodSync(files.at("a.txt"), 0o600);
    expect((await files.undo(change)).effect.warnings).toEqual([expect.stringContaining("permissions of a.txt")]);
  });

  test("keeps a folder that it made if that now holds more", async () => {
    const files = furnished();
    const change = await files.approve(...CREATE);
    put(files.workspace, { "new/theirs.txt": "" });
    expect((await files.undo(change)).effect.files.map(({ path }) => path)).toEqual(["new/deep/a.txt", "new/deep"]);
    expect(readdirSync(files.at("new"))).toEqual(["theirs.txt"]);
  });

  test("puts a folder's files back among new ones", async () => {
    const files = furnished();
    const change = await files.approve(...DELETE_FOLDER);
    put(files.workspace, { "old/theirs.txt": "stays", "old/deep/c.txt": "theirs\n" });
    const { effect } = await files.undo(change);
    expect(effect.warnings).toEqual(["old/deep/c.txt has changed since. The undo overwrites those later changes."]);
    expect(["old/theirs.txt", "old/deep/c.txt", "old/link"].map(files.read)).toEqual([
      "stays",
      "three\n",
      "one\ntwo\n",
    ]);
  });

  test("moves a file back with its changes, but never over another", async () => {
    const files = furnished();
    const change = await files.approve(...MOVE);
    put(files.workspace, { "a.txt": "other", "new/a.txt": "theirs" });
    await expect(files.undo(change)).rejects.toThrow("Something new is at a.txt");
    rmSync(files.at("a.txt"));
    expect((await files.undo(change)).effect.warnings).toEqual([
      expect.stringContaining("goes back with those changes"),
    ]);
    expect(files.read("a.txt")).toBe("theirs");
  });

  test("takes no folder in place of a file, and writes through no link", async () => {
    const files = furnished();
    const [deleted, inner] = [
      await files.approve(...DELETE),
      await files.approve("delete_file", { path: "old/deep/c.txt" }),
    ];
    put(files.workspace, { "a.txt/theirs": "" });
    rmSync(files.at("old/deep"), { recursive: true });
    symlinkSync("empty", files.at("old/deep"));
    await expect(files.undo(deleted)).rejects.toThrow("a.txt is now a folder");
    await expect(files.undo(inner)).rejects.toThrow("now leads to old/empty/c.txt");
  });
});

test("a preview after earlier calls is made anew once a file under them has changed", async () => {
  const files = furnished();
  const earlier = [{ tool: EDIT[0], args: EDIT[1] }];
  const shown = async () => (await files.preview(...DELETE, { earlier })).parts[0].text;
  expect(await shown()).toBe("one\n2");
  put(files.workspace, { "a.txt": "two cups" });
  expect(await shown()).toBe("2 cups");
});
