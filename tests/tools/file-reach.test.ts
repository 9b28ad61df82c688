import { linkSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { META_READ_LIMITS, PREVIEW_TOOL, RESOLVE_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { judgeCall } from "../../src/shared/rules/policy/judge-call.ts";
import { policyOf, rules } from "../support/policy.ts";
import { withFiles } from "../support/tools.ts";

const [NFC, NFD] = ["NFC", "NFD"].map((form) => "Gehälter".normalize(form));
const FILES = { "hr/pay.txt": "salary 9000\n", "hr/2024/old.txt": "salary 8000\n", "open.txt": "salary day\n" };

/** The tools as a worker calls them under this policy. */
async function under(lines, files = FILES) {
  const folder = await withFiles(files);
  const policy = policyOf(rules(...lines));
  async function send(tool, args, asPreview = false) {
    const { structured } = await folder.tools.call(RESOLVE_TOOL, { tool, args, reach: true });
    const { readLimits } = judgeCall(policy, { tool, args, free: !asPreview, reach: structured.reach });
    const request = asPreview ? { name: PREVIEW_TOOL, arguments: { tool, args } } : { name: tool, arguments: args };
    const result = await folder.tools.client.callTool({ ...request, _meta: { [META_READ_LIMITS]: readLimits } });
    expect(result.isError, result.content[0].text).toBeUndefined();
    return asPreview ? result.structuredContent : JSON.parse(result.content[0].text);
  }
  return { ...folder, send, preview: (tool, args) => send(tool, args, true) };
}
const pathsOf = (items) => items.map(({ path }) => path).sort();

test("a call reaches a file under every name that it has", async () => {
  const { tools, at } = await withFiles({ "vault/key": "k", "a/.keep": "" });
  symlinkSync("vault", at("secrets"));
  symlinkSync("../secrets/key", at("a/latest"));
  symlinkSync("a", at("b"));
  symlinkSync("..", at("a/up"));
  linkSync(at("vault/key"), at("copy"));
  const reach = async (tool, path) =>
    (await tools.call(RESOLVE_TOOL, { tool, args: { path }, reach: true })).structured.reach.paths;
  expect(await reach("delete_file", "copy")).toEqual([
    { path: "copy", access: "delete" },
    { path: "vault/key", access: "read", links: ["a/latest", "secrets/key", "b/latest"] },
  ]);
  expect(await reach("delete_file", "secrets")).toEqual([{ path: "secrets", access: "delete" }]);
  expect(await reach("read_file", "secrets/new")).toEqual([
    { path: "vault/new", access: "read", links: ["secrets/new"] },
  ]);
});

describe("a search", () => {
  test.each([
    [['tool: "*", paths: ["hr/**"], deny: true'], false],
    [['tool: "*", paths: ["hr/**"], require_approval: true'], false],
    [["tool: search_files, paths: [hr], deny: true"], false],
    [[`tool: read_file, when: 'args.path.startsWith("hr/")', require_approval: true`], true],
    [["tool: read_file, paths: [hr], require_approval: false, review_result: true"], true],
    [["tool: read_file, paths: [open.txt], require_approval: false", "tool: read_file, deny: true"], false],
  ])("leaves out what %j holds back, and says the same of it whatever the query", async (lines, isFoundByName) => {
    const { send } = await under(lines);
    const left_out = "The search left out 2 files that the policy restricts.";
    const found = await send("search_files", { query: "salary" });
    expect({ ...found, matches: pathsOf(found.matches) }).toEqual({
      matches: ["open.txt"],
      truncated: false,
      left_out,
    });
    for (const query of ["9000", "9001"]) {
      expect(await send("search_files", { query })).toEqual({ matches: [], truncated: false, left_out });
    }
    // A file that a listing shows, and that people can allow to be read, has to be found before they can be asked.
    const { matches } = await send("search_files", { query: "pay" });
    expect(matches).toEqual(isFoundByName ? [{ path: expect.stringMatching(/^hr\/pay/) }] : []);
  });

  test("leaves out nothing under the rule by which people have approved it", async () => {
    const { send } = await under(['tool: "*", require_approval: true']);
    const found = await send("search_files", { query: "salary" });
    expect(found.matches).toHaveLength(3);
    expect(found.left_out).toBeUndefined();
  });
});

test("a listing leaves out what paths holds back, under any name", async () => {
  const { send, at } = await under(['tool: "*", paths: ["hr/**"], deny: true']);
  symlinkSync("hr/pay.txt", at("link.txt"));
  linkSync(at("hr/pay.txt"), at("copy.txt"));
  const { entries, left_out } = await send("list_files", {});
  expect(pathsOf(entries)).toEqual(["open.txt"]);
  expect(left_out).toContain("the policy restricts");
});

describe("a preview", () => {
  const write = { path: "hr/pay.txt", content: "salary 1\n" };

  test.each([
    ["tool: read_file, paths: [hr], deny: true"],
    [`tool: read_file, when: 'args.path.startsWith("hr/")', approvers: [U024BE7LH]`],
    ["tool: read_file, deny: true"],
  ])("keeps the old content to itself under { %s }", async (line) => {
    const { preview } = await under([line]);
    const previews = [await preview("write_file", write), await preview("delete_file", { path: write.path })];
    for (const { facts } of previews) expect(JSON.stringify(facts)).toContain("not shown");
    expect(JSON.stringify(previews.map(({ parts }) => parts))).not.toContain("9000");
    expect(previews[0].parts).toMatchObject([{ label: "New content", text: expect.stringContaining("+salary 1") }]);
    const rightGuess = await preview("write_file", { ...write, content: FILES["hr/pay.txt"] });
    expect(rightGuess.summary).toBe(previews[0].summary);
  });

  test.each([
    [['tool: "*", paths: [hr], approvers: [U024BE7LH]']],
    [["tool: write_file, approvers: [U024BE7LH]", 'tool: "*", require_approval: true']],
  ])("shows it under %j", async (lines) => {
    const { preview } = await under(lines);
    expect((await preview("write_file", write)).parts[0].text).toContain("-salary 9000");
  });
});

describe("a name in its other Unicode form", () => {
  test.each([
    [NFC, NFD],
    [NFD, NFC],
  ])("is read, listed, written and deleted as the one on disk", async (stored, asked) => {
    const { tools, at, workspace } = await withFiles({ [`${stored}/${stored}.txt`]: "old" });
    const path = `${asked}/${asked}.txt`;
    expect(await tools.text("read_file", { path })).toBe("old");
    expect((await tools.json("list_files", { path: asked })).entries).toHaveLength(1);
    await tools.text("write_file", { path, content: "new" });
    expect([readdirSync(workspace), readdirSync(at(stored))]).toEqual([[stored], [`${stored}.txt`]]);
    await tools.text("delete_file", { path });
    expect(readdirSync(at(stored))).toEqual([]);
  });

  test.skipIf(process.platform === "darwin")(
    "where both exist, is the one that holds the file, or else the one written",
    async () => {
      const { tools, at } = await withFiles({
        [`${NFC}/a`]: "composed",
        [`${NFD}/a`]: "decomposed",
        [`${NFD}/b`]: "old",
      });
      expect(await tools.text("read_file", { path: `${NFC}/a` })).toBe("composed");
      expect(await tools.text("read_file", { path: `${NFD}/a` })).toBe("decomposed");
      await tools.text("write_file", { path: `${NFC}/b`, content: "new" });
      expect([readdirSync(at(NFC)), readFileSync(at(`${NFD}/b`), "utf8")]).toEqual([["a"], "new"]);
    },
  );
});

test("a name that differs by a look-alike space is suggested, and not taken", async () => {
  const { tools } = await withFiles({ "My\u00a0shots/At 9.41\u202fPM.png": "x", "plain name": "x" });
  const path = "My shots/At 9.41 PM.png";
  const spelled = String.raw`"My\u00a0shots/At 9.41\u202fPM.png"`;
  expect(await tools.error("read_file", { path })).toContain(`Did you mean ${spelled}`);
  expect(await tools.previewError("delete_file", { path })).toContain(`Did you mean ${spelled}`);
  expect(await tools.error("list_files", { path: "My shots" })).toContain(String.raw`Did you mean "My\u00a0shots"`);
  expect(await tools.error("read_file", { path: "plain\u00a0name" })).toContain('Did you mean "plain name"');
  const { facts } = await tools.preview("write_file", { path, content: "y" });
  expect(facts).toContainEqual({ label: "Not the same file as", value: spelled });
  expect(await tools.error("read_file", { path: "other/At 9.41 PM.png" })).not.toContain("Did you mean");
});
