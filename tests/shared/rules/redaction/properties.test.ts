import fc from "fast-check";
import { expect, test } from "vitest";
import { restoreMasked } from "../../../../src/shared/rules/redaction/restore/restore-masked.ts";
import { maskTokens } from "../../../../src/shared/rules/redaction/scan/token-patterns.ts";
import { WordFinder } from "../../../../src/shared/rules/redaction/scan/word-finder.ts";
import { IBAN, maskerAfter, TOKENS } from "../../../support/redaction.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 3, numRuns: 1000 });

const scrap = fc.constantFrom(
  ..."\n\n\r\t ,,;|:=\"'\\[]{}-+…é😀\ufdd0",
  ...["iban", "pin", "iban: ", "pin=", '"pin":', "a,pin\n", "Ana", "12", "@@ -1 +1 @@\n", "\\n", "a://b:", "@c"],
  ...["[redacted]", "[masked: JWT]", "Bearer ", "-----BEGIN PRIVATE KEY-----\n", IBAN, `ghs_${"x1".repeat(18)}`],
);
const noise = fc.array(scrap, { maxLength: 12 }).map((scraps) => scraps.join(""));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    noise,
    fc.constantFrom(1, 4711, true, null),
    fc.array(tie("json"), { maxLength: 3 }),
    fc.dictionary(fc.oneof(fc.constantFrom("iban", "pin", "a"), noise), tie("json"), {
      maxKeys: 3,
      noNullPrototype: true,
    }),
    tie("json").map((value) => JSON.stringify(value)),
  ),
}));
const masker = maskerAfter({ iban: IBAN });

test("a known value is hidden whatever surrounds it", () => {
  check(json, (value) => {
    expect(JSON.stringify(masker.json(value))).not.toContain(IBAN);
  });
});

test("a token is hidden whatever surrounds it", () => {
  check(noise, fc.constantFrom(...TOKENS), noise, (before, [, token], after) => {
    const text = `${before} ${token} ${after}`;
    for (const shown of [maskTokens(text), masker.text(text)]) expect(shown).not.toContain(token.slice(-16));
  });
});

test("masking twice is masking once", () => {
  check(json, (value) => {
    expect(masker.json(masker.json(value))).toEqual(masker.json(value));
  });
  check(noise, (text) => {
    expect(maskTokens(maskTokens(text))).toBe(maskTokens(text));
  });
});

test("JSON text stays JSON", () => {
  check(json, (value) => {
    const text = JSON.stringify({ value });
    for (const shown of [maskTokens(text), masker.text(text)]) expect(() => JSON.parse(shown)).not.toThrow();
  });
});

test("a diff keeps its lines and their signs", () => {
  const line = fc.tuple(fc.constantFrom(..."+- "), noise).map(([sign, text]) => sign + text.replaceAll("\n", ""));
  const signs = (text) => text.split("\n").map((each) => each[0]);
  check(fc.array(line, { minLength: 1, maxLength: 5 }), (lines) => {
    const text = lines.join("\n");
    const { parts } = masker.preview({
      summary: "",
      facts: [],
      digest: "",
      parts: [{ type: "diff", label: "", text }],
    });
    expect(signs(parts[0].text)).toEqual(signs(text));
  });
});

test("an edit elsewhere leaves every hidden value as it was", () => {
  check(json, (value) => {
    const own = maskerAfter({ value });
    const edited = { ...own.json({ value }), n: 2 };
    expect(restoreMasked(edited, { value }, own)).toEqual({ value: { value, n: 2 } });
  });
});

test("no edit of a text brings a hidden value to light", () => {
  const secret = "Zq7-Zq7";
  const places = [`pin: ${secret}`, `a,pin\nb,${secret}`, `{"pin":"${secret}"}`, `a://b:${secret}@c`];
  let accepted = 0;
  check(fc.constantFrom(...places), fc.nat(30), fc.nat(4), noise, (text, at, length, put) => {
    const shown = masker.text(text);
    const result = restoreMasked(shown.slice(0, at) + put + shown.slice(at + length), text, masker);
    if ("value" in result) accepted++;
    expect("value" in result ? masker.text(result.value) : result.problem).not.toContain("Zq7");
  });
  expect(accepted).toBeGreaterThan(0);
});

test("the word finder covers exactly what a plain search covers", () => {
  const textOf = (minLength, maxLength) => fc.string({ unit: fc.constantFrom("-", "+"), minLength, maxLength });
  check(fc.array(textOf(1, 6), { maxLength: 5 }), textOf(0, 30), (words, text) => {
    const ranges = new WordFinder(words).find(text);
    const isInWord = (at) =>
      words.some((word) => [...word].some((_, back) => back <= at && text.startsWith(word, at - back)));
    const places = [...text].map((_, at) => at);
    expect(places.filter((at) => ranges.some(({ start, end }) => start <= at && at < end))).toEqual(
      places.filter(isInWord),
    );
  });
});
