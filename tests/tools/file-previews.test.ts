import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { applyPatch } from "diff";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { unifiedDiff } from "../../src/tools/files/plans/diff.ts";
import { connectTools, put, withFiles } from "../support/tools.ts";

const NEW_YEAR = new Date("2026-01-01T00:00:00Z");
const lastChanged = { label: "Last changed", value: { time: NEW_YEAR.getTime() } };
const lines = (count: number, word = "line") => Array.from({ length: count }, (_, n) => `${word} ${n + 1}\n`).join("");

describe("the preview of a write", () => {
  test("shows a new file whole, and creates nothing", async () => {
    const { tools, workspace } = await withFiles({});
    expect(await tools.preview("write_file", { path: "new/a.txt", content: "one\ntwo\n" })).toMatchObject({
      summary: "Creates new/a.txt with 2 lines.",
      facts: [{ label: "Size", value: "8 bytes" }],
      parts: [{ type: "diff", label: "New content", text: "@@ -0,0 +1,2 @@\n+one\n+two" }],
    });
    expect(readdirSync(workspace)).toEqual([]);
  });

  test("shows the changed lines among their neighbours, and changes nothing", async () => {
    const { tools, at } = await withFiles({ "a.txt": lines(20) });
    utimesSync(at("a.txt"), NEW_YEAR, NEW_YEAR);
    const content = lines(20).replace("line 10\n", "-ten\n+more\n");
    const diff = "@@ -7,7 +7,8 @@\n line 7\n line 8\n line 9\n-line 10\n+-ten\n++more\n line 11\n line 12\n line 13";
    expect(await tools.preview("write_file", { path: "a.txt", content })).toMatchObject({
      summary: "Changes a.txt: adds 2 lines and removes 1 line.",
      facts: [{ label: "Size", value: "151 bytes now, 154 bytes after" }, lastChanged],
      parts: [{ type: "diff", label: "Changes", text: diff }],
    });
    expect(readFileSync(at("a.txt"), "utf8")).toBe(lines(20));
  });

  test("says that a binary file is replaced", async () => {
    const { tools } = await withFiles({ "a.bin": Buffer.alloc(64) });
    const { summary } = await tools.preview("write_file", { path: "a.bin", content: "text\n" });
    expect(summary).toBe("Replaces the binary file a.bin with 1 line of text.");
  });

  test("is refused, and not cut, if the change is too large to show", async () => {
    const { tools } = await withFiles({ "big.txt": "a".repeat(LIMITS.textFileBytes + 1) });
    const long = { path: "a.txt", content: "a".repeat(LIMITS.diffLength) };
    expect(await tools.previewError("write_file", long)).toContain("too large to show");
    expect(await tools.previewError("write_file", { path: "big.txt", content: "a" })).toContain("too large to show");
  });

  test("has a diff that turns the old text into the new", () => {
    const applied = (before: string, after: string) =>
      applyPatch(before, `${unifiedDiff(before, after)}\n`, { autoConvertLineEndings: false });
    const text = fc.string({ unit: fc.constantFrom("a", "b\n", "\n", "-", "+", "@@ ", "\\", " ") });
    fc.assert(
      fc.property(text, text, (before, after) => applied(before, after) === after),
      { seed: 1, numRuns: 300 },
    );
    // A change between many lines that stay, which are left out of the comparison.
    const same = fc.constantFrom("", "x", lines(99), lines(250), "b\n".repeat(250));
    const between = fc.property(same, text, text, same, (head, before, after, tail) => {
      expect(applied(head + before + tail, head + after + tail)).toBe(head + after + tail);
    });
    fc.assert(between, { seed: 1, numRuns: 300 });
    expect(unifiedDiff(lines(1000), lines(1000).replace("line 500", "row"))).toBe(
      "@@ -497,7 +497,7 @@\n line 497\n line 498\n line 499\n-line 500\n+row\n line 501\n line 502\n line 503",
    );
    // Too many edits for the search for the shortest diff.
    expect(applied(`${lines(1600)}end`, lines(1600, "row"))).toBe(lines(1600, "row"));
  });
});

describe("the preview of a delete", () => {
  test("shows the size, age and first lines, and deletes nothing", async () => {
    const { tools, at } = await withFiles({ "a.txt": lines(20) });
    utimesSync(at("a.txt"), NEW_YEAR, NEW_YEAR);
    expect(await tools.preview("delete_file", { path: "a.txt" })).toMatchObject({
      summary: "Deletes a.txt (151 bytes).",
      facts: [{ label: "Size", value: "151 bytes" }, lastChanged],
      parts: [{ type: "text", label: "First lines", text: lines(10).trimEnd() }],
    });
    expect(existsSync(at("a.txt"))).toBe(true);
  });

  test("shows no lines of an empty or binary file", async () => {
    const { tools } = await withFiles({ empty: "", "a.bin": Buffer.alloc(2048) });
    expect((await tools.preview("delete_file", { path: "empty" })).parts).toEqual([]);
    expect(await tools.preview("delete_file", { path: "a.bin" })).toMatchObject({
      summary: "Deletes the binary file a.bin (2 KiB).",
      parts: [],
    });
  });
});

describe.each([
  ["write_file", { path: "docs/a.txt", content: "approved" }],
  ["delete_file", { path: "docs/a.txt" }],
])("a previewed %s", (tool, args) => {
  async function previewed(content = "before") {
    const files = await withFiles({ "docs/a.txt": content, "other/a.txt": content });
    return { ...files, digest: (await files.tools.preview(tool, args)).digest };
  }

  test("runs once, although the file was saved again unchanged and others changed", async () => {
    const { tools, workspace, at, digest } = await previewed();
    rmSync(at("docs/a.txt"));
    put(workspace, { "docs/a.txt": "before", "docs/b.txt": "" });
    await tools.text(tool, args, digest);
    await tools.drifts(tool, args, digest);
  });

  test("does nothing after an edit that kept the size and the time", async () => {
    const { tools, workspace, at } = await previewed();
    utimesSync(at("docs/a.txt"), NEW_YEAR, NEW_YEAR);
    const { digest } = await tools.preview(tool, args);
    put(workspace, { "docs/a.txt": "BEFORE" });
    utimesSync(at("docs/a.txt"), NEW_YEAR, NEW_YEAR);
    await tools.drifts(tool, args, digest);
    expect(readFileSync(at("docs/a.txt"), "utf8")).toBe("BEFORE");
  });

  test("does nothing after the file went, or became a folder or a link", async () => {
    const { tools, at, digest } = await previewed();
    rmSync(at("docs/a.txt"));
    await tools.drifts(tool, args, digest);
    mkdirSync(at("docs/a.txt"));
    await tools.drifts(tool, args, digest);
    rmSync(at("docs/a.txt"), { recursive: true });
    symlinkSync("../other/a.txt", at("docs/a.txt"));
    await tools.drifts(tool, args, digest);
    expect(readFileSync(at("docs/a.txt"), "utf8")).toBe("before");
  });

  test("does nothing after its folder became a link to a copy", async () => {
    const { tools, at, digest } = await previewed();
    renameSync(at("docs"), at("moved"));
    symlinkSync("other", at("docs"));
    await tools.drifts(tool, args, digest);
    expect(readFileSync(at("other/a.txt"), "utf8")).toBe("before");
  });

  test("runs once when several servers race for it", async () => {
    const { settings, at, digest } = await previewed();
    const servers = await Promise.all(Array.from({ length: 6 }, () => connectTools(settings)));
    const results = await Promise.all(servers.map((tools) => tools.call(tool, args, digest)));
    expect(results.map(({ outcome }) => outcome).sort()).toEqual([...Array(5).fill("drift"), "ok"]);
    expect(readdirSync(at("docs"))).toEqual(tool === "write_file" ? ["a.txt"] : []);
  });
});

test("a previewed new file does not replace one that has appeared", async () => {
  const { tools, workspace, at } = await withFiles({});
  const args = { path: "a.txt", content: "approved" };
  const { digest } = await tools.preview("write_file", args);
  put(workspace, { "a.txt": "" });
  await tools.drifts("write_file", args, digest);
  expect(readFileSync(at("a.txt"), "utf8")).toBe("");
});

test("a previewed delete notices a change beyond what was shown", async () => {
  const start = "a".repeat(LIMITS.textFileBytes + 100_000);
  const { tools, workspace } = await withFiles({ "big.log": `${start}1` });
  const { digest, parts } = await tools.preview("delete_file", { path: "big.log" });
  expect(parts).toEqual([{ type: "text", label: "First lines", text: `${"a".repeat(499)}…` }]);
  put(workspace, { "big.log": `${start}2` });
  await tools.drifts("delete_file", { path: "big.log" }, digest);
});
