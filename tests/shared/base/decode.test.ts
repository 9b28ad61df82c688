import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText } from "../../../src/shared/base/text/decode.ts";

const SEEDED = { seed: 1, numRuns: 2000 };
const utf16 = (text: string) => Buffer.from(text, "utf16le");

test("any text reads the same from UTF-8 and from UTF-16 with a mark", () => {
  const texts = fc.string({ unit: "binary" }).filter((text) => !text.includes("\0") && !text.startsWith("\ufeff"));
  const property = fc.property(texts, (text) => {
    const marked = `\ufeff${text}`;
    for (const bytes of [Buffer.from(text), Buffer.from(marked), utf16(marked), utf16(marked).swap16()])
      expect(decodeText(bytes)?.text).toBe(text);
  });
  fc.assert(property, SEEDED);
});

test("Latin text is read from UTF-16 without a mark, in either order", () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(..."az09 ,\r\néß"), minLength: 1 }), (text) => {
    for (const bytes of [utf16(text), utf16(text).swap16()]) expect(decodeText(bytes)?.text).toBe(text);
  });
  fc.assert(property, SEEDED);
});

test("any bytes are either text without a zero in it, or no text", () => {
  const encodings = new Set();
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 0x41, 0xfe, 0xff, 0xd8), fc.nat(255)), { maxLength: 6 });
  const property = fc.property(bytes, (bytes) => {
    const decoded = decodeText(Buffer.from(bytes));
    encodings.add(decoded?.encoding);
    if (decoded) expect(decoded.text).not.toContain("\0");
    else expect(bytes).toContain(0);
  });
  fc.assert(property, SEEDED);
  expect(encodings).toEqual(new Set(["utf-8", "utf-16le", "utf-16be", "windows-1252", undefined]));
});
