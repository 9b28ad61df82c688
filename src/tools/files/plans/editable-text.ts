import iconv from "iconv-lite";
import { decodeText } from "../../../shared/base/text/decode.ts";

/** A file's text, in a form from which every byte comes back as it was. */
export interface EditableText {
  /** As `read_file` gives it. */
  text: string;
  /** Has a character for each of `text`. It differs only where a code page's bytes had to be guessed. */
  stored: string;
  /** The text is in some code page, and nothing in the file says which. */
  unknownCodePage: boolean;
  /** Undefined if the bytes would no longer be read in the same encoding. */
  encode(stored: string): Buffer | undefined;
}

const BYTE_ORDER_MARKS = { "utf-8": "efbbbf", "utf-16le": "fffe", "utf-16be": "feff", "windows-1252": "" };
/** Formats that can pass for text, but record the positions or lengths of their parts. */
const FORMATS: [RegExp, string][] = [
  [/^\s*%[PF]DF-\d|%PDF-\d\.\d[\r\n]/, "a PDF file"],
  [/^!<arch>\n/, "an archive"],
];
// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these characters are what is looked for
const CONTROL_CHARACTER = /[\x00-\x06\x0e-\x19\x1c-\x1f]/;
/** After one of these, ISO 2022 writes other characters as pairs of ASCII bytes. */
const SHIFT_SEQUENCE = /\x1b\$[@AB()]/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: as above
/** In these, a later byte of a character can be one that means an ASCII character when it stands alone. */
const MULTIBYTE_CODE_PAGES = ["shift_jis", "gb18030", "big5", "cp949"];
const LOWEST_LATER_BYTE = "0";

/** If an edit could damage the file, this returns what it is instead, such as "a PDF file". */
export function openForEditing(bytes: Buffer): EditableText | string {
  const decoded = decodeText(bytes);
  const format = FORMATS.find(([start]) =>
    start.test(decoded?.text.slice(0, 1024) ?? bytes.toString("latin1", 0, 1024)),
  );
  if (format) return format[1];
  if (!decoded) return "a binary file";
  const { text, encoding } = decoded;
  const unknownCodePage = encoding === "windows-1252";
  if (SHIFT_SEQUENCE.test(text)) return "text in ISO 2022, where ASCII bytes stand for other characters";
  if (CONTROL_CHARACTER.test(text)) return "a binary file";

  const possibleMark = Buffer.from(BYTE_ORDER_MARKS[encoding], "hex");
  const mark = bytes.subarray(0, possibleMark.length).equals(possibleMark) ? possibleMark : Buffer.alloc(0);
  const encode = (stored: string): Buffer | undefined => {
    if (unknownCodePage) return Buffer.from(stored, "latin1");
    const encoded = Buffer.concat([mark, iconv.encode(stored, encoding)]);
    return decodeText(encoded)?.text === stored ? encoded : undefined;
  };
  const stored = unknownCodePage ? bytes.toString("latin1") : text;
  return encode(stored)?.equals(bytes) ? { text, stored, unknownCodePage, encode } : `damaged text in ${encoding}`;
}

/** Whether, in text of an unknown code page, the position may lie between two bytes of one character. */
export function maySplitCharacter(stored: string, at: number): boolean {
  let start = at;
  while (stored.charAt(start - 1) >= LOWEST_LATER_BYTE) start--;
  const bytes = Buffer.from(stored.slice(start, at + 3), "latin1");
  const cut = at - start;
  return MULTIBYTE_CODE_PAGES.some((codePage) => {
    const upTo = (end: number): string => iconv.decode(bytes.subarray(0, end), codePage);
    const head = upTo(cut);
    // The character at the cut is broken, and up to three more bytes complete it.
    return [1, 2, 3].some((more) => {
      const longer = upTo(cut + more);
      return !longer.startsWith(head) && !longer.endsWith("\ufffd");
    });
  });
}
