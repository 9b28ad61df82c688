import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { put, withFiles } from "../support/tools.ts";

const paths = (found: { path: string }[]) => found.map(({ path }) => path);
const many = (count: number, name: (n: number) => string, content = "") =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [name(n), content]));

test("only the tools that change nothing are listed as read-only", async () => {
  const { tools } = await withFiles({});
  const changing = (await tools.client.listTools()).tools.filter((tool) => !tool.annotations?.readOnlyHint);
  expect(changing.map((tool) => tool.name)).toEqual([
    "write_file",
    "edit_file",
    "move_file",
    "delete_file",
    "delete_folder",
    "change_db",
    "update_db",
    "delete_db_record",
    "import_csv",
    "export_csv",
  ]);
});

test("a missing workspace names the setting", async () => {
  const { tools, workspace } = await withFiles({});
  rmSync(workspace, { recursive: true });
  expect(await tools.error("list_files")).toContain("HOLDPOINT_WORKSPACE");
  expect(await tools.error("write_file", { path: "a.txt", content: "a" })).toContain("HOLDPOINT_WORKSPACE");
  expect(existsSync(workspace)).toBe(false);
});

test.each([
  ["read_file", {}, "path"],
  ["read_file", { path: "" }, "path"],
  ["read_file", { path: "a.txt", lines: 3 }, "lines"],
  ["read_file", { path: "a.txt\0.png" }, "NUL"],
  ["read_file", { path: "a/".repeat(LIMITS.pathLength) }, String(LIMITS.pathLength)],
  ["read_file", { path: "a".repeat(300) }, "too long for the file system"],
  ["read_file", { path: "b.txt" }, "b.txt does not exist"],
  ["read_file", { path: "reports" }, "reports is a folder"],
  ["list_files", { path: "a.txt" }, "not a folder"],
  ["list_files", { path: "missing" }, "missing does not exist"],
  ["search_files", { query: " \t" }, "query is empty"],
  ["search_files", { query: "a".repeat(LIMITS.searchLength + 1) }, String(LIMITS.searchLength)],
  ["write_file", { path: "new/", content: "a" }, "ends in a slash"],
  ["write_file", { path: "reports", content: "a" }, "reports is a folder"],
  ["write_file", { path: "a.txt/deep/b.txt", content: "a" }, "a.txt is a file, not a folder"],
  ["write_file", { path: "a.txt", content: "half \ud83d" }, "broken surrogate"],
  ["write_file", { path: "a.txt", content: "one\n" }, "already has exactly this content"],
  ["delete_file", { path: "reports" }, "reports is a folder"],
  ["delete_file", { path: "." }, "is a folder"],
  ["delete_file", { path: "*.txt" }, "*.txt does not exist"],
  ["remove_file", { path: "a.txt" }, "no tool named remove_file"],
])("a bad call of %s is refused with its cause, and changes nothing (%#)", async (tool, args, cause) => {
  const { tools, workspace, at } = await withFiles({ "a.txt": "one\n", "reports/q1.csv": "" });
  expect(await tools.error(tool, args)).toContain(cause);
  if (/^(write|delete)/.test(tool)) expect(await tools.previewError(tool, args)).toContain(cause);
  expect(readdirSync(workspace, { recursive: true }).sort()).toEqual(["a.txt", "reports", "reports/q1.csv"]);
  expect(readFileSync(at("a.txt"), "utf8")).toBe("one\n");
});

describe("list_files", () => {
  test("lists every depth in order, with sizes, or one folder", async () => {
    const { tools } = await withFiles({ "z.txt": "é", "reports/old/q1.csv": "a,b\n" });
    expect(await tools.json("list_files")).toEqual({
      path: ".",
      entries: [
        { path: "reports", type: "folder", size: 0 },
        { path: "reports/old", type: "folder", size: 0 },
        { path: "reports/old/q1.csv", type: "file", size: 4 },
        { path: "z.txt", type: "file", size: 2 },
      ],
      truncated: false,
    });
    expect(paths((await tools.json("list_files", { path: "./reports/old/" })).entries)).toEqual(["reports/old/q1.csv"]);
    expect((await tools.json("list_files", { path: "" })).path).toBe(".");
  });

  test("enters .git and node_modules only when asked to", async () => {
    const { tools } = await withFiles({ ".git/HEAD": "", "node_modules/a.js": "" });
    expect(paths((await tools.json("list_files")).entries)).toEqual([".git", "node_modules"]);
    expect(paths((await tools.json("list_files", { path: "node_modules" })).entries)).toEqual(["node_modules/a.js"]);
  });

  test("past its limit leaves out the deepest entries, and says so", async () => {
    const { tools, workspace } = await withFiles(many(LIMITS.listedEntries - 1, (n) => `a/${n}`));
    expect((await tools.json("list_files")).truncated).toBe(false);
    put(workspace, { "z.txt": "" });
    const { entries, truncated } = await tools.json("list_files");
    expect([entries.length, entries.at(-1).path, truncated]).toEqual([LIMITS.listedEntries, "z.txt", true]);
  });
});

describe("read_file", () => {
  test("returns text as it is, and only describes a binary file", async () => {
    const png = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
    const { tools } = await withFiles({ "my notes ✓.txt": " a 🎉\n\n", empty: "", "logo.png": png });
    expect(await tools.text("read_file", { path: "my notes ✓.txt" })).toBe(" a 🎉\n\n");
    expect(await tools.text("read_file", { path: "empty" })).toBe("");
    expect(await tools.text("read_file", { path: "logo.png" })).toContain("logo.png is a binary file of 16 bytes");
  });

  test("returns a file at its limit whole, and no part of a larger one", async () => {
    const full = "a".repeat(LIMITS.textFileBytes);
    const { tools } = await withFiles({ full, over: `${full}a` });
    expect((await tools.text("read_file", { path: "full" })).length).toBe(full.length);
    expect(await tools.error("read_file", { path: "over" })).toContain("over the 4 MiB");
  });

  test("refuses text whose escapes would outgrow an MCP message", async () => {
    const { tools } = await withFiles({ "colours.log": "\x1b".repeat(LIMITS.resultBytes / 6) });
    expect(await tools.error("read_file", { path: "colours.log" })).toContain("over the limit of 9 MiB");
  });
});

describe("search_files", () => {
  test("puts whole words in a path first, then parts of words, then text", async () => {
    const { tools } = await withFiles({
      "a.txt": "Sales were flat.\nIn Q1, SALES rose.\n",
      "b.txt": "Only sales.",
      "q10_sales.csv": "",
      "reports/Q1_Sales.csv": "q1 sales",
    });
    expect(await tools.json("search_files", { query: " q1  sales " })).toEqual({
      matches: [
        { path: "reports/Q1_Sales.csv" },
        { path: "q10_sales.csv" },
        { path: "a.txt", line: 2, text: "In Q1, SALES rose." },
      ],
      truncated: false,
    });
  });

  test("takes the query as words and not as a pattern, and skips binary content", async () => {
    const { tools } = await withFiles({ one: "cost (a+b)*", two: "cost aab", three: "\0\0\0cost (a+b)*" });
    expect(paths((await tools.json("search_files", { query: "(a+b)*" })).matches)).toEqual(["one"]);
  });

  test("shows the matching part of a long line", async () => {
    const { tools } = await withFiles({ "a.json": `${"🎉".repeat(1000)} needle ${"b".repeat(1000)}` });
    const [{ text }] = (await tools.json("search_files", { query: "needle" })).matches;
    expect(text).toMatch(/^…(🎉)+ needle b+…$/u);
    expect(text.length).toBeLessThanOrEqual(300);
  });

  test("says when there are more matches than its limit", async () => {
    const { tools, workspace } = await withFiles(many(LIMITS.matches, (n) => `${n}.txt`, "needle"));
    expect((await tools.json("search_files", { query: "needle" })).truncated).toBe(false);
    put(workspace, { "z.txt": "needle" });
    const { matches, truncated } = await tools.json("search_files", { query: "needle" });
    expect([matches.length, truncated]).toEqual([LIMITS.matches, true]);
  });

  test("searches the start of a large file, even if the cut falls inside a character, and says so", async () => {
    const { tools } = await withFiles({ "big.log": `Zoë\n${"é".repeat(LIMITS.textFileBytes / 2)}` });
    expect(await tools.json("search_files", { query: "zoë" })).toEqual({
      matches: [{ path: "big.log", line: 1, text: "Zoë" }],
      truncated: true,
    });
  });
});

describe("write_file", () => {
  test("creates a file with its folders, and leaves nothing else behind", async () => {
    const { tools, workspace, at } = await withFiles({});
    expect(await tools.text("write_file", { path: "a/b/c.txt", content: "é\r\n" })).toBe(
      "Created a/b/c.txt (4 bytes).",
    );
    expect(readFileSync(at("a/b/c.txt"), "utf8")).toBe("é\r\n");
    expect(readdirSync(workspace, { recursive: true })).toEqual(["a", "a/b", "a/b/c.txt"]);
  });

  test("replaces all of a file, and keeps its permissions", async () => {
    const { tools, at } = await withFiles({ "run.sh": "a longer text" });
    chmodSync(at("run.sh"), 0o750);
    expect(await tools.text("write_file", { path: "run.sh", content: "short" })).toBe("Wrote run.sh (5 bytes).");
    expect(readFileSync(at("run.sh"), "utf8")).toBe("short");
    expect(statSync(at("run.sh")).mode & 0o777).toBe(0o750);
  });

  test("counts its limit in bytes", async () => {
    const { tools } = await withFiles({});
    const content = "é".repeat(LIMITS.textFileBytes / 2 + 1);
    expect(await tools.error("write_file", { path: "a.txt", content })).toContain("is over 4 MiB");
  });
});

describe("delete_file", () => {
  test("deletes one file, and leaves its folder", async () => {
    const { tools, workspace } = await withFiles({ "reports/q1.csv": "a,b\n", "q1.csv": "" });
    expect(await tools.text("delete_file", { path: "reports/q1.csv" })).toBe("Deleted reports/q1.csv (4 bytes).");
    expect(readdirSync(workspace, { recursive: true })).toEqual(["q1.csv", "reports"]);
  });

  test("leaves a file that is too large to check for changes", async () => {
    const { tools, at } = await withFiles({ "disk.img": "" });
    truncateSync(at("disk.img"), LIMITS.replacedFileBytes + 1);
    expect(await tools.error("delete_file", { path: "disk.img" })).toContain("over 4 GiB");
    expect(existsSync(at("disk.img"))).toBe(true);
  });
});
