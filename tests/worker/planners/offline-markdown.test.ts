import fc from "fast-check";
import { marked, type Token, type Tokens } from "marked";
import { describe, expect, it } from "vitest";
import { formatFileContent } from "../../../src/worker/planners/offline/file-content.ts";
import { codeBlock, inlineCode, inlineText, markdownTable } from "../../../src/worker/planners/offline/markdown.ts";

const PIECES = ["`", "```", "~~~", "\n", " ", "|", "\\", "*", "_", "#", "-", "+", "1.", ">", "<b>", "&lt;", "a", "!"];
const LINKS = ["[x](y)", "https://a.example/", "www.a.example", "a@b.example"];
const hostile = fc.string({ unit: fc.constantFrom(...PIECES, ...LINKS), maxLength: 8 });
const holds = (check: (text: string) => void) =>
  fc.assert(
    fc.property(hostile, (text) => void check(text)),
    { seed: 1, numRuns: 2000 },
  );
const squeezed = (text: string) => text.replace(/\s+/g, " ").trim();

/** What a reader sees. An address that links to itself reads as itself; any other markup shows up as its type. */
const seen = (tokens: Token[] = []) =>
  tokens
    .map((token) => {
      const isText =
        token.type === "text" || token.type === "escape" || (token.type === "link" && token.raw === token.text);
      return isText ? token.text : `(${token.type})`;
    })
    .join("");

describe("text in an answer", () => {
  it("stays text in a sentence", () => {
    holds((text) => {
      const blocks = marked.lexer(inlineText(text));
      expect(blocks.map((block) => (block.type === "paragraph" ? seen(block.tokens) : block.type)).join()).toBe(
        squeezed(text),
      );
    });
  });

  it("stays in its cell", () => {
    holds((text) => {
      const [grid, ...rest] = marked.lexer(markdownTable(["a", "b"], [[text, "end"]])) as Tokens.Table[];
      expect([grid?.rows.map((row) => row.map((cell) => seen(cell.tokens))), rest]).toEqual([
        [[squeezed(text), "end"]],
        [],
      ]);
    });
  });

  it("cannot close its fence", () => {
    holds((text) =>
      expect([...marked.lexer(codeBlock(text))]).toMatchObject([{ type: "code", text: text.replace(/\n$/, "") }]),
    );
  });

  it("cannot close its code span", () => {
    holds((text) => expect(marked.Lexer.lexInline(inlineCode(text))).toMatchObject([{ type: "codespan" }]));
  });
});

describe("a file's content", () => {
  it.each([
    ['a,b\n"1,5","x\ny"\n', "| a | b |\n| --- | --- |\n| 1,5 | x y |"],
    ["\ufeffa; b\r\n\r\n1,5; x\r\n", "| a | b |\n| --- | --- |\n| 1,5 | x |"],
    ["a\tb\tc\n1\t\t3\n", "| a | b | c |\n| --- | --- | --- |\n| 1 |  | 3 |"],
    ["A title\na,b\n", "```\nA title\na,b\n```"],
    ['a,b\n"open,1\n', '```\na,b\n"open,1\n```'],
    ["\n", "It is empty."],
  ])("shows the CSV %j without losing a cell", (text, expected) => {
    expect(formatFileContent("data.CSV", text)).toBe(expected);
  });

  it("says when it shows only the start", () => {
    expect(formatFileContent("a.csv", "a,b\n".repeat(251))).toMatch(/first 200 of 250 rows\.$/);
    expect(formatFileContent("a.txt", "x".repeat(40_000))).toMatch(/first 30000 of 40000 characters\.$/);
  });
});
