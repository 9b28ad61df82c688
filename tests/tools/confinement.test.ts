import { execFileSync } from "node:child_process";
import { existsSync, linkSync, lstatSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { RESOLVE_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { connectTools, put, type Tools, withFiles } from "../support/tools.ts";

const PRIVATE = "marmalade";

/** Every way of using a path is refused for this cause. */
async function expectRefused(tools: Tools, path: string, cause: string, changes = ["write_file", "delete_file"]) {
  for (const tool of ["read_file", "list_files", ...changes]) {
    const args = tool === "write_file" ? { path, content: "new" } : { path };
    expect(await tools.error(RESOLVE_TOOL, { tool, args })).toContain(cause);
    expect(await tools.error(tool, args)).toContain(cause);
    if (changes.includes(tool)) expect(await tools.previewError(tool, args)).toContain(cause);
  }
  expect((await tools.json("search_files", { query: PRIVATE })).matches).toEqual([]);
}

async function listed(tools: Tools) {
  return (await tools.json("list_files")).entries.map((entry: { path: string }) => entry.path);
}

describe("paths", () => {
  test.each(["..", "../other.txt", "a/../../other.txt", "../workspace-2/other.txt", "../workspace/a/b.txt"])(
    "%s is outside the workspace",
    async (path) => {
      const { tools, outside } = await withFiles({ "a/b.txt": "" });
      put(outside, { "other.txt": PRIVATE, "workspace-2/other.txt": PRIVATE });
      await expectRefused(tools, path, "leads outside the workspace");
      expect(readFileSync(join(outside, "other.txt"), "utf8")).toBe(PRIVATE);
    },
  );

  test("an absolute path is refused, even one into the workspace", async () => {
    const { tools, at } = await withFiles({ "a.txt": "" });
    await expectRefused(tools, at("a.txt"), "An absolute path is outside the workspace");
  });

  test("a name that only begins with two dots is an ordinary name", async () => {
    const { tools } = await withFiles({ "..notes": "hello" });
    expect(await tools.text("read_file", { path: "..notes" })).toBe("hello");
  });

  test("a call resolves to the path that it really touches", async () => {
    const { tools, at } = await withFiles({ "payroll.csv": "", "tmp/a.txt": "" });
    symlinkSync("../payroll.csv", at("tmp/link.csv"));
    symlinkSync("..", at("tmp/up"));
    for (const path of ["tmp/../payroll.csv", ".//payroll.csv", "tmp/up/payroll.csv"]) {
      expect(await tools.resolve("delete_file", { path })).toEqual({ path: "payroll.csv" });
    }
    const write = { path: "tmp/link.csv", content: "a" };
    expect(await tools.resolve("write_file", write)).toEqual({ path: "payroll.csv", content: "a" });
    expect(await tools.resolve("read_file", { path: "tmp/link.csv" })).toEqual({ path: "payroll.csv" });
    expect(await tools.resolve("delete_file", { path: "tmp/link.csv" })).toEqual({ path: "tmp/link.csv" });
  });

  test("a pipe is refused, and holds up no search", async () => {
    const { tools, at } = await withFiles({});
    execFileSync("mkfifo", [at("pipe")]);
    expect(await tools.error("read_file", { path: "pipe" })).toContain("pipe, socket or device");
    expect(await tools.error("write_file", { path: "pipe", content: "a" })).toContain("pipe, socket or device");
    expect((await tools.json("search_files", { query: "a" })).matches).toEqual([]);
  });
});

describe("symbolic links", () => {
  test("lead nowhere outside the workspace, whether or not their target exists", async () => {
    const { tools, outside, at } = await withFiles({});
    put(outside, { "other.txt": PRIVATE });
    symlinkSync(outside, at("folder"));
    symlinkSync("../other.txt", at("file"));
    symlinkSync("file", at("chain"));
    symlinkSync("../new.txt", at("dangling"));
    await expectRefused(tools, "folder/other.txt", "A link in the path leads outside");
    await expectRefused(tools, "folder/new/a.txt", "A link in the path leads outside");
    for (const path of ["file", "chain", "dangling"]) {
      await expectRefused(tools, path, "A link in the path leads outside", ["write_file"]);
    }
    expect(await listed(tools)).toEqual([]);
    expect(readdirSync(outside)).toEqual(["other.txt", "workspace"]);
    expect(readFileSync(join(outside, "other.txt"), "utf8")).toBe(PRIVATE);
  });

  test("inside the workspace stand for their target, and stay links after a write", async () => {
    const { tools, at } = await withFiles({ "v2.txt": "old" });
    symlinkSync("v2.txt", at("latest"));
    expect(await tools.text("read_file", { path: "latest" })).toBe("old");
    expect(await tools.text("write_file", { path: "latest", content: "new" })).toContain("Wrote v2.txt");
    expect(readFileSync(at("v2.txt"), "utf8")).toBe("new");
    expect(lstatSync(at("latest")).isSymbolicLink()).toBe(true);
  });

  test("are deleted without their target, and a target outside is not named", async () => {
    const { tools, outside, workspace, at } = await withFiles({});
    put(outside, { "other.txt": PRIVATE });
    symlinkSync("../other.txt", at("link"));
    const preview = await tools.preview("delete_file", { path: "link" });
    expect(preview.summary).toBe("Deletes the link link, but not what it points to.");
    expect(JSON.stringify(preview)).not.toMatch(new RegExp(`other|${PRIVATE}`));
    await tools.text("delete_file", { path: "link" }, preview.digest);
    expect(readdirSync(workspace)).toEqual([]);
    expect(existsSync(join(outside, "other.txt"))).toBe(true);
  });

  test("in a loop are an error, and are listed at most once", async () => {
    const { tools, at } = await withFiles({ "a.txt": "" });
    symlinkSync("loop", at("loop"));
    symlinkSync(".", at("here"));
    expect(await tools.error("read_file", { path: "loop" })).toContain("loop of links");
    expect(await listed(tools)).toEqual(["a.txt", "here"]);
  });

  test("may lead to the workspace itself", async () => {
    const { outside, workspace, settings } = await withFiles({ "a.txt": "hello" });
    symlinkSync(workspace, join(outside, "shortcut"));
    const tools = await connectTools({ ...settings, workspace: join(outside, "shortcut") });
    expect(await tools.text("read_file", { path: "a.txt" })).toBe("hello");
  });
});

describe("off-limits files", () => {
  const existing = [".env", "app/.env.local", "policy.yaml", ".holdpoint/secret", "data/app.db"];
  const guarded = () =>
    withFiles(Object.fromEntries(existing.map((path) => [path, PRIVATE])), ["policy.yaml", ".holdpoint", "mcp.json"]);

  test.each([...existing, "mcp.json", ".holdpoint/new", "data/app.db-wal", "POLICY.yaml", ".ENV", "app/../.env"])(
    "%s can be neither read, written nor deleted",
    async (path) => {
      const { tools } = await guarded();
      await expectRefused(tools, path, "is off limits");
      expect(await listed(tools)).toEqual(["app", "data"]);
    },
  );

  test.each(existing)("%s is off limits through a symbolic link and a hard link too", async (path) => {
    const { tools, at } = await guarded();
    symlinkSync(path, at("soft.txt"));
    linkSync(at(path), at("hard.txt"));
    await expectRefused(tools, "soft.txt", "is off limits", ["write_file"]);
    await expectRefused(tools, "hard.txt", "is off limits");
    expect(await listed(tools)).toEqual(["app", "data"]);
    expect(readFileSync(at(path), "utf8")).toBe(PRIVATE);
  });

  test("the file that a .env link stands for is off limits under its own name", async () => {
    const { tools, at } = await withFiles({ "settings/production": PRIVATE }, [".env"]);
    symlinkSync("settings/production", at(".env"));
    await expectRefused(tools, "settings/production", "is off limits");
  });

  test("a link on the way to one cannot be deleted, nor a file put where its folder will be", async () => {
    const { tools, at } = await withFiles({ "v1/policy.yaml": PRIVATE }, ["current/policy.yaml", "later/mcp.json"]);
    symlinkSync("v1", at("current"));
    expect(await tools.error("delete_file", { path: "current" })).toContain("is off limits");
    expect(await tools.error("write_file", { path: "later", content: "a" })).toContain("is off limits");
  });

  test("names that only resemble them are free", async () => {
    const names = [".envelope", "policy.yaml.txt", ".holdpoint-notes", "data/app.db.txt"];
    const { tools, workspace } = await guarded();
    put(workspace, Object.fromEntries(names.map((path) => [path, "free"])));
    for (const path of names) expect(await tools.text("read_file", { path })).toBe("free");
  });

  test("a workspace inside an off-limits folder works, and has no way to that folder's files", async () => {
    const { tools, outside, at } = await withFiles({ "a.txt": "hello" }, [".."]);
    put(outside, { secret: PRIVATE });
    linkSync(join(outside, "secret"), at("hard.txt"));
    linkSync(at("a.txt"), at("b.txt"));
    await expectRefused(tools, "hard.txt", "is off limits");
    expect(await tools.text("read_file", { path: "b.txt" })).toBe("hello");
  });
});

test("a write to a hard link leaves the file's other names as they were", async () => {
  const { tools, outside, at } = await withFiles({});
  put(outside, { "other.txt": "old" });
  linkSync(join(outside, "other.txt"), at("a.txt"));
  await tools.text("write_file", { path: "a.txt", content: "new" });
  expect(readFileSync(at("a.txt"), "utf8")).toBe("new");
  expect(readFileSync(join(outside, "other.txt"), "utf8")).toBe("old");
});
