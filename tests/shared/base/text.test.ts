import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { clip, oneLine } from "../../../src/shared/base/text/clip.ts";
import { decodeText } from "../../../src/shared/base/text/decode.ts";
import { parseDuration } from "../../../src/shared/base/text/duration.ts";
import { escapeInvisible } from "../../../src/shared/base/text/visible.ts";

test.each(["202E", "2066", "200B", "200D", "00A0", "00AD", "001B", "000D", "FEFF", "FE0F", "3164", "D800", "E0041"])(
  "U+%s is spelled out",
  (code) => expect(escapeInvisible(`a${String.fromCodePoint(Number.parseInt(code, 16))}b`)).toBe(`a⟨U+${code}⟩b`),
);

test.each(["a\tb\nc", "👩‍💻 ❤️ 1️⃣", "می\u200cخواهم", "山田\u3000太郎", "Zoë שלום"])("%j is ordinary writing", (text) => {
  expect(escapeInvisible(text)).toBe(text);
});

test("characters cannot hide behind an emoji", () => {
  expect(escapeInvisible("😀\u{e0041}\u{e007f}")).toBe("😀⟨U+E0041⟩⟨U+E007F⟩");
});

test.each([
  ["utf-8", false],
  ["utf-8", true],
  ["utf-16le", true],
  ["utf-16le", false],
  ["utf-16be", true],
  ["utf-16be", false],
  ["windows-1252", false],
])("text in %s (byte-order mark: %s) is decoded", (encoding, addBOM) => {
  const text = "Zoë pays 5 €\r\n";
  expect(decodeText(iconv.encode(text, encoding, { addBOM }))).toEqual({ text, encoding });
});

test("an image is not text", () => {
  expect(decodeText(Buffer.from("89504e470d0a1a0a0000000d49484452", "hex"))).toBeUndefined();
});

test.each([
  [90, 90],
  [" 90 ", 90],
  ["1.5H", 5400],
  ["1h30m", 5400],
  ["1 hour, 30 minutes", 5400],
  ["2 days", 172_800],
])("the duration %j is %d seconds", (text, seconds) => expect(parseDuration(text)).toBe(seconds * 1000));

test.each(["", "0", "-1h", "1,5h", "1:30", "1h30", "4 hoours", "about 4h", "1 constructor", "1e400"])(
  "%j is no duration",
  (text) => {
    expect(parseDuration(text)).toBeUndefined();
  },
);

test("a duration's terms add up, and one stray sign among them makes it no duration", () => {
  const units = Object.entries({ s: 1, sec: 1, m: 60, minutes: 60, H: 3600, hour: 3600, d: 86_400, days: 86_400 });
  const term = fc.tuple(fc.integer({ min: 1, max: 999 }), fc.constantFrom("", " "), fc.constantFrom(...units));
  const [terms, glue] = [fc.array(term, { minLength: 1, maxLength: 4 }), fc.constantFrom("", " ", ", ", " and ")];
  fc.assert(
    fc.property(terms, glue, fc.constantFrom(..."-+:;/*_"), fc.nat(), (parts, between, stray, place) => {
      const text = parts.map(([amount, space, [unit]]) => `${amount}${space}${unit}`).join(between);
      expect(parseDuration(text)).toBe(
        parts.reduce((sum, [amount, , [, seconds]]) => sum + amount * seconds * 1000, 0),
      );
      const at = place % (text.length + 1);
      expect(parseDuration(text.slice(0, at) + stray + text.slice(at))).toBeUndefined();
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("clipping keeps to its limit and never halves a character", () => {
  expect([clip("abc", 3), clip("abcd", 3), clip("a😀b", 3), oneLine(" a\n\tb ", 9)]).toEqual([
    "abc",
    "ab…",
    "a…",
    "a b",
  ]);
});

test("a line is the same however much white space or text follows its start", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "😀", " ", "\n", " ".repeat(40)), size: "medium" });
  const property = fc.property(text, fc.integer({ min: 1, max: 12 }), (written, limit) => {
    expect(oneLine(written, limit)).toBe(clip(written.replace(/\s+/g, " ").trim(), limit));
  });
  fc.assert(property, { seed: 1 });
});
