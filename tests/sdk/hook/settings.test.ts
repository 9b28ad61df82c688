import { chmodSync, existsSync, lstatSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parse } from "jsonc-parser";
import { describe, expect, test } from "vitest";
import { editFile } from "../../../src/sdk/hook/settings-file.ts";
import { addHook, removeHook } from "../../../src/sdk/hook/settings-text.ts";
import { scratchFolder } from "../../support/scratch.ts";

const place = { event: "Pre", isOurs: ({ name }) => name === "ours" };
const handler = { name: "ours", command: "/home/zoë/hook" };
const add = (text?: string) => addHook(text, place, handler);
const remove = (text: string) => removeHook(text, place);
const OURS = JSON.stringify(handler);

function read(text: string) {
  const errors = [];
  const value = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  expect(errors).toEqual([]);
  return value ?? {};
}

/** Settings with any spaces and comments between their tokens. */
const settings = fc
  .tuple(
    fc.constantFrom(
      "",
      "{ }",
      '{ "a" : 1 }',
      '{ "a" : "//," , }',
      '{ "hooks" : { } }',
      '{ "hooks" : { "Post" : [ ] } , "z" : [ 1 ] }',
      '{ "hooks" : { "Pre" : [ ] } }',
      '{ "hooks" : { "Pre" : [ { "hooks" : [ { "name" : "theirs" } ] } ] } }',
      '{ "hooks" : { "Pre" : [ { "hooks" : [ ] } , ] , } }',
      '{ "hooks" : 1 , "hooks" : { } }',
    ),
    fc.infiniteStream(fc.constantFrom("", " ", "\n", "\n\n  ", "\r\n\t", " // a, } \n  ", "/* b,\n */", " \n")),
  )
  .map(([shape, gaps]) => ` ${shape} `.replaceAll(" ", () => gaps.next().value));

test("adding changes nothing else, adding twice is adding once, and removing gives back every byte", () => {
  const property = fc.property(settings, (text) => {
    const [before, added] = [read(text), add(text)];
    const Pre = [...(before.hooks?.Pre ?? []), { hooks: [handler] }];
    expect(read(added)).toEqual({ ...before, hooks: { ...before.hooks, Pre } });
    expect(add(added)).toBe(added);
    expect(remove(added)).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("the hook takes the file's indentation and line ends, and a comment stays beside its setting", () => {
  const added = add('{\r\n\t"model": "opus" // the best\r\n}\r\n');
  expect(added).toContain('{\r\n\t"model": "opus", // the best\r\n\t"hooks": {\r\n\t\t"Pre": [\r\n\t\t\t{\r\n');
  expect(added).not.toMatch(/[^\r]\n/);
});

test("an older entry is brought up to date in its place", () => {
  const groups = (ours: object) => [{ matcher: "Bash", hooks: [ours, { name: "theirs" }] }];
  const text = JSON.stringify({ hooks: { Pre: groups({ name: "ours", command: "old" }) } });
  expect(read(add(text)).hooks.Pre).toEqual(groups(handler));
});

test.each([
  [`[{"hooks":[${OURS},{"a":1}]}]`, '[{"hooks":[{"a":1}]}]'],
  [`[{"hooks":[${OURS}]},{"hooks":[${OURS}]},{}]`, "[{}]"],
  [`[ // theirs\n {"hooks":[${OURS}]}, {}]`, "[ // theirs\n  {}]"],
])("removing keeps what people put around the hook later: %j", (groups, left) => {
  expect(remove(`{"hooks":{"Pre":${groups}}}`)).toBe(`{"hooks":{"Pre":${left}}}`);
});

test.each([
  ['{\n"a": 1\n"b": 2}', "line 3: comma expected"],
  ["[]", "the settings must be an object"],
  ['{"hooks": null}', "hooks must be an object"],
  ['{"hooks": {"Pre": {}}}', "Pre must be an array"],
])("%j is refused", (text, fault) => {
  expect(() => add(text)).toThrow(fault);
  expect(() => remove(text)).toThrow(fault);
});

describe("a file", () => {
  const text = '{\n  "name": "Zoë"\n}\n';

  test.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`), "utf-8"],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le"), "utf-16le"],
    ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16(), "utf-16be"],
    ["a code page", Buffer.from(text, "latin1"), "latin1"],
  ])("in %s keeps its encoding, its mode and its link", (_, bytes, encoding) => {
    const folder = scratchFolder();
    const [real, link] = [join(folder, "real"), join(folder, "link")];
    writeFileSync(real, bytes);
    chmodSync(real, 0o660);
    symlinkSync(real, link);
    editFile(link, add);
    const saved = JSON.parse(new TextDecoder(encoding).decode(readFileSync(real)));
    expect(saved).toEqual({ name: "Zoë", hooks: { Pre: [{ hooks: [handler] }] } });
    editFile(link, remove);
    expect([readFileSync(real), statSync(real).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([
      bytes,
      0o660,
      true,
    ]);
  });

  test("that was made for the hook goes with it", () => {
    const path = join(scratchFolder(), "new/settings.json");
    expect([editFile(path, add), editFile(path, add), editFile(path, remove)]).toEqual([true, false, true]);
    expect(existsSync(path)).toBe(false);
  });
});
