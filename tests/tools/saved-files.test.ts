import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { withFiles } from "../support/tools.ts";

const CLEAN = "name,price\nZoë’s café,€4\nTea,€3\n";
const path = "menu.csv";
const LINE_ENDS = { LF: "\n", CRLF: "\r\n", CR: "\r" };

describe.each([
  ["utf-8", "with", "LF"],
  ["utf-8", "with", "CRLF"],
  ["utf-8", "without", "CRLF"],
  ["utf-8", "without", "CR"],
  ["utf-16le", "with", "CRLF"],
  ["utf-16le", "without", "CRLF"],
  ["utf-16be", "with", "LF"],
  ["utf-16be", "without", "LF"],
  ["windows-1252", "without", "CRLF"],
] as const)("a file in %s, %s a byte-order mark, with %s line ends", (encoding, mark, ends) => {
  const text = CLEAN.replaceAll("\n", LINE_ENDS[ends]);
  const saved = () => withFiles({ [path]: iconv.encode(text, encoding, { addBOM: mark === "with" }) });

  test("is read and searched as its text", async () => {
    const { tools } = await saved();
    expect(await tools.text("read_file", { path })).toBe(text);
    const { matches } = await tools.json("search_files", { query: "CAFÉ €4" });
    expect(matches).toEqual([{ path, line: 2, text: "Zoë’s café,€4" }]);
  });

  test("shows clean first lines before a delete", async () => {
    const { tools } = await saved();
    expect((await tools.preview("delete_file", { path })).parts).toMatchObject([{ text: CLEAN.trimEnd() }]);
  });

  test.each([
    ["clean", CLEAN],
    ["with its own line ends", text],
    ["with a byte-order mark", `\ufeff${text}`],
  ])("shows only the changed line when it is written back %s", async (_, content) => {
    const { tools } = await saved();
    const { parts } = await tools.preview("write_file", { path, content: content.replace("€3", "€5") });
    expect(parts).toMatchObject([{ text: "@@ -1,3 +1,3 @@\n name,price\n Zoë’s café,€4\n-Tea,€3\n+Tea,€5" }]);
  });
});

test.each([
  [iconv.encode(CLEAN, "utf-16le", { addBOM: true }), CLEAN, "Encoding", "utf-16le now, utf-8 after"],
  [iconv.encode(CLEAN, "windows-1252"), CLEAN, "Encoding", "windows-1252 (a guess) now, utf-8 after"],
  [`\ufeff${CLEAN}`, CLEAN, "Byte-order mark", "removed"],
  [CLEAN, `\ufeff${CLEAN}`, "Byte-order mark", "added"],
  [CLEAN.replaceAll("\n", "\r\n"), CLEAN, "Line ends", "CRLF now, LF after"],
  [CLEAN, CLEAN.replaceAll("\n", "\r"), "Line ends", "LF now, CR after"],
])("a change that no diff shows is stated as a fact (%#)", async (before, content, label, value) => {
  const { tools } = await withFiles({ [path]: before });
  const { summary, facts, parts } = await tools.preview("write_file", { path, content });
  expect(summary).toBe("Changes only the encoding or line ends of menu.csv.");
  expect(facts.slice(2)).toEqual([{ label, value }]);
  expect(parts).toEqual([]);
});

test("a new file's byte-order mark and unusual line ends are stated", async () => {
  const { tools } = await withFiles({});
  const { facts } = await tools.preview("write_file", { path, content: "\ufeffa\rb\r" });
  expect(facts.slice(1)).toEqual([
    { label: "Byte-order mark", value: "added" },
    { label: "Line ends", value: "CR" },
  ]);
});

test("line ends that differ within a file stay in its diff", async () => {
  const { tools } = await withFiles({ [path]: "a\nb\n" });
  const { parts } = await tools.preview("write_file", { path, content: "a\rhidden\nb\r\n" });
  expect(parts).toMatchObject([{ text: "@@ -1,2 +1,2 @@\n-a\n-b\n+a\rhidden\n+b\r" }]);
});

test("a file in another code page is still found by its ASCII words", async () => {
  const { tools } = await withFiles({ [path]: iconv.encode("Счёт invoice-7\r\n", "windows-1251") });
  expect((await tools.json("search_files", { query: "invoice-7" })).matches).toMatchObject([{ path, line: 1 }]);
});

test("accents that a Mac saved as separate marks match those that are typed", async () => {
  const [name, line] = ["résumé.txt".normalize("NFD"), `${"é ".repeat(400)}résumé`.normalize("NFD")];
  const { tools } = await withFiles({ [name]: "", "a.txt": line });
  const { matches } = await tools.json("search_files", { query: "résumé" });
  expect(matches).toMatchObject([{ path: name }, { path: "a.txt" }]);
  expect(matches[1].text).toContain("résumé");
});
