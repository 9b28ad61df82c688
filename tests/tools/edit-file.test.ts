import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { applyEdits } from "../../src/tools/files/plans/apply-edits.ts";
import { openForEditing } from "../../src/tools/files/plans/editable-text.ts";
import { changing, limitedBy } from "./file-changes.setup.ts";

const path = "a.txt";
const edits = (...pairs) => pairs.map(([old, fresh]) => ({ old, new: fresh }));
const editing = (...pairs) => ({ path, edits: edits(...pairs) });
const edited = (bytes, ...pairs) => applyEdits(path, openForEditing(Buffer.from(bytes)), edits(...pairs)).bytes;
const PDF = "%PDF-1.4\n1 0 obj\n<< /Length 5 >>\nstream\nhello\nendstream\nendobj\n";

test("an edit shows its diff, keeps the mode, and does nothing once the file has changed", async () => {
  const files = changing({ [path]: "one\r\ntwo\r\nthree\r\n" });
  chmodSync(files.at(path), 0o2750);
  const args = editing(["two\n", "2\n$&\n"]);
  const done = await files.approve("edit_file", args);
  expect(done).toMatchObject({
    summary: "Changes a.txt: adds 2 lines and removes 1 line.",
    parts: [{ text: "@@ -1,3 +1,4 @@\n one\n-two\n+2\n+$&\n three" }],
    effect: { files: [{ path, action: "update", bytes: 19 }], warnings: [] },
    result: "Edited a.txt (19 bytes).",
  });
  expect(files.read(path)).toBe("one\r\n2\r\n$&\r\nthree\r\n");
  expect(statSync(files.at(path)).mode & 0o7777).toBe(0o2750);
  await expect(files.run("edit_file", args, { expect: done.digest })).rejects.toMatchObject({ name: "Drift" });
});

describe.each(["utf-8", "utf-16le", "utf-16be"])("in %s", (encoding) => {
  test.each([
    [true, "\r\n"],
    [false, "\r\n"],
    [true, "\n"],
    [false, "\r"],
  ])("an edit keeps the byte-order mark (%s) and the line ends (%j)", (addBOM, end) => {
    const saved = (text) => iconv.encode(text.replaceAll("\n", end), encoding, { addBOM });
    expect(edited(saved("name,price\nZoë,4\nTea,3\n"), ["4\nTea", "5\nCafé 🎉,1\nTee"])).toEqual(
      saved("name,price\nZoë,5\nCafé 🎉,1\nTee,3\n"),
    );
  });
});

test.each([
  ["a\r\nb\nc\r\nd\n", "a\nb\nc\nd", "A\nb\nc\nD", "A\r\nb\nc\r\nD\n"],
  ["a\nb\r\nc\n", "a\nb\nc", "a\nb\nnew\nc", "a\nb\r\nnew\nc\n"],
  ["a\r\nb\r\n", "a\r\nb", "a\nx\r\nb", "a\r\nx\r\nb\r\n"],
  ["a\r\nb", "\nb", "", "a"],
  ["a\r\nb", "b", "b\nc", "a\r\nb\r\nc"],
  ["10%\r20%\ndone\n", "done", "over\nout", "10%\r20%\nover\nout\n"],
  ["🎉", "🎉", "🎊", "🎊"],
])("%j keeps each line's own end when %j becomes %j", (before, old, fresh, after) => {
  expect(String(edited(before, [old, fresh]))).toBe(after);
});

test("each edit sees the one before", () => {
  expect(String(edited("a b", ["a", "c"], ["c b", "d"]))).toBe("d");
});

describe("in a legacy code page", () => {
  test.each([
    ["shift_jis", "表示ソース\r\n値段100円 ｱ limit=5\r\n"],
    ["windows-1251", "Счёт\r\nЦена100 limit=5\r\n"],
    ["big5", "許功蓋\n價格100 limit=5\n"],
    ["windows-1252", "Müller\n€100 limit=5\n"],
  ])("an edit of ASCII in %s keeps every other byte", (codePage, text) => {
    const after = text.replace("limit=5", "limit=50").replace("100", "250");
    expect(edited(iconv.encode(text, codePage), ["limit=5", "limit=50"], ["100", "250"])).toEqual(
      iconv.encode(after, codePage),
    );
  });

  test("other characters may mark the place, as read_file gave them", () => {
    const saved = (text) => iconv.encode(text, "windows-1252");
    expect(edited(saved("Café 4\nTea 4\n"), ["Café 4", "Café 5"])).toEqual(saved("Café 5\nTea 4\n"));
  });

  test.each([
    ["shift_jis", "表示\n", "\\", "/", "inside a character"],
    ["shift_jis", "アBC\n", "ABC", "x", "inside a character"],
    ["shift_jis", "ｱ表 dir\n", "\\ dir", " dir", "inside a character"],
    ["gb18030", "ß\n", "8", "9", "inside a character"],
    ["windows-1251", "Счёт 7\n", "7", "семь", "only ASCII characters"],
    ["windows-1251", "Счёт 7\n", "Счёт", "Bill", "code page is unknown"],
    ["windows-1252", "Café 4\n", "Café", "Tea", "only ASCII characters"],
  ])("%s %j refuses to change %j into %j", (codePage, text, old, fresh, cause) => {
    expect(() => edited(iconv.encode(text, codePage), [old, fresh])).toThrow(cause);
  });

  test("an edit is either refused, or does to the real text what it says", () => {
    const alphabets = { shift_jis: "表ソアｱ能十", gb18030: "表乗ß€丂", big5: "許功蓋一", cp949: "똠갂가" };
    let made = 0;
    for (const [codePage, letters] of Object.entries(alphabets)) {
      const line = fc.string({ unit: fc.constantFrom(...letters, ..."\\A@c08 "), maxLength: 6 });
      const keepsText = (middle, old) => {
        const text = `${letters[0]} ${middle}\n`;
        try {
          const bytes = edited(iconv.encode(text, codePage), [old, "zz"]);
          made++;
          return iconv.decode(bytes, codePage) === text.replace(old, "zz");
        } catch (error) {
          return error.name === "BadTarget";
        }
      };
      fc.assert(fc.property(line, fc.constantFrom(..."\\A@c08"), keepsText), { seed: 1, numRuns: 500 });
    }
    expect(made).toBeGreaterThan(100);
  });
});

test.each(
  [
    ["one two", editing(["three", "3"]), 'its "old" text is not in the file'],
    ["aaa", editing(["aa", "b"]), "occurs 2 times"],
    ["one two", editing(["one", "1"], ["one", "2"]), "Edit 2 does not fit"],
    ["one\r\n", editing(["one\r\n", "one\n"]), "change nothing"],
    ["one", editing(["", "a"]), "edits.0.old"],
    ["one", { path, edits: [] }, "edits"],
    ["one", { ...editing(["a", "b"]), path: "b.txt" }, "create it with write_file"],
    [PDF, editing(["hello", "goodbye"]), "is a PDF file"],
    ["hello\0\0\0", editing(["hello", "goodbye"]), "is a binary file"],
    [Buffer.from("\x89\x02hello", "latin1"), editing(["hello", "goodbye"]), "is a binary file"],
    ["\x0a\x05hello\x10\x01", editing(["hello", "goodbye"]), "is a binary file"],
    [`Content-Type: application/pdf\n\n${PDF}`, editing(["hello", "goodbye"]), "is a PDF file"],
    ["\x1b$B$3$s\x1b(B", editing(["$3", "x"]), "ISO 2022"],
    [Buffer.from("fffe6100620063", "hex"), editing(["a", "x"]), "damaged text in utf-16le"],
    [iconv.encode("ab", "utf-16le"), editing(["b", "日本語です"]), "could not be recognised"],
    [`b${"a".repeat(LIMITS.textFileBytes)}`, editing(["b", "c"]), "up to 4 MiB"],
  ].map(([content, args, cause]) => [cause, content, args]),
)("an edit is refused with %j, and changes nothing (%#)", async (cause, content, args) => {
  const files = changing({ [path]: content });
  await expect(async () => files.preview("edit_file", args)).rejects.toThrow(cause);
  await expect(async () => files.run("edit_file", args)).rejects.toThrow(cause);
  expect(readFileSync(files.at(path)).equals(Buffer.from(content))).toBe(true);
});

test("an edit in a very long line shows the text around it", async () => {
  const files = changing({ [path]: `first\n${"a".repeat(300_000)}"debug":true${"b".repeat(300_000)}` });
  const [{ text }] = (await files.preview("edit_file", editing(["true", "false"]))).parts;
  expect(text).toMatch(/^@@ -2,1 \+2,1 @@\n-…a+"debug":trueb+…\n\+…a+"debug":falseb+…$/);
});

describe("a file whose reading is restricted", () => {
  const guesses = [
    editing(["9000", "1"]),
    editing(["8000", "1"]),
    editing(["0", "1"]),
    editing(["9000", "a".repeat(300_000)]),
  ];
  async function under(...lines) {
    const files = changing({ [path]: "salary 9000\n" });
    const { reach } = await files.resolve("edit_file", guesses[0]);
    return { ...files, call: limitedBy(lines, "edit_file", guesses[0], reach) };
  }

  test("refuses every edit alike, if its approvers may not see it", async () => {
    const { preview, call } = await under("tool: read_file, paths: [a.txt], deny: true");
    const errors = await Promise.all(guesses.map((args) => preview("edit_file", args, call).catch(String)));
    expect([...new Set(errors)]).toEqual([expect.stringContaining("The policy restricts reading a.txt")]);
  });

  test.each(['tool: "*", paths: [a.txt], require_approval: true', "tool: read_file, require_approval: true"])(
    "says that an edit does not fit only once it is approved, under %s",
    async (rule) => {
      const { preview, run, read, at, call } = await under(rule);
      const previews = await Promise.all(guesses.map((args) => preview("edit_file", args, call)));
      expect(previews.map(({ effect }) => effect.warnings.length)).toEqual([0, 1, 1, 1]);
      const approved = { ...call, expect: previews[1].digest };
      await expect(run("edit_file", guesses[1], approved)).rejects.toThrow("is not in the file");
      expect(read(path)).toBe("salary 9000\n");
      writeFileSync(at(path), "salary 8000\n");
      await expect(run("edit_file", guesses[1], approved)).rejects.toMatchObject({ name: "Drift" });
    },
  );
});

test.each([
  [iconv.encode("表示 a\n", "shift_jis"), /unknown code page.*edit_file/],
  [iconv.encode("a\n", "utf-16le", { addBOM: true }), /encoding.*edit_file/],
  ["\ufeffa\n", /byte-order mark.*edit_file/],
  ["a\r\n", /line ends.*edit_file/],
  [PDF, /PDF file.*unusable/],
  ["a\n", /^$/],
])("write_file warns of what it would not keep (%#)", async (content, warning) => {
  const { effect } = await changing({ [path]: content }).preview("write_file", { path, content: "b\n" });
  expect(effect.warnings.join()).toMatch(warning);
});
