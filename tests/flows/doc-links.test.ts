import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { marked } from "marked";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";

const DOCS = readdirSync(join(ROOT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

function read(path: string) {
  const links: string[] = [];
  const anchors: string[] = [];
  marked.walkTokens(marked.lexer(readFileSync(path, "utf8")), (token) => {
    if (token.type === "link" || token.type === "image") links.push(token.href);
    if (token.type === "html") links.push(...(token.raw.match(/(?<=\b(?:src|href)=")[^"]+/g) ?? []));
    if (token.type === "heading") anchors.push(anchorOf(token.text));
  });
  return { links: links.filter((link) => !/^[a-z]+:/.test(link)), anchors };
}

/** As GitHub makes it. */
function anchorOf(heading: string) {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, "")
    .replaceAll(" ", "-");
}

test.each(["README.md", "CONTRIBUTING.md", "examples/README.md", ...DOCS])(
  "every relative link and anchor in %s resolves",
  (page) => {
    const path = join(ROOT, page);
    const broken = read(path).links.filter((link) => {
      const [file, anchor] = link.split("#");
      const target = file ? resolve(dirname(path), file) : path;
      return !existsSync(target) || (anchor !== undefined && !read(target).anchors.includes(anchor));
    });
    expect(broken).toEqual([]);
  },
);

test("the README links to every page of the manual", () => {
  expect(read(join(ROOT, "README.md")).links).toEqual(expect.arrayContaining(DOCS));
});

test.each(["CONTRIBUTING.md", "docs/architecture.md"])("every source file that %s names exists", (page) => {
  const paths = readFileSync(join(ROOT, page), "utf8").match(/(?<=`)[\w-]+\/[\w./-]+\.ts(?=`)/g);
  expect(paths.filter((path) => ![".", "src"].some((folder) => existsSync(join(ROOT, folder, path))))).toEqual([]);
});
