import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

export interface Decoded {
  /** Without its byte-order mark. Line ends are as they were. */
  text: string;
  /** `windows-1252` is a guess: the bytes are not Unicode, and a code page does not name itself. */
  encoding: Encoding;
}

/** Reads a file's bytes as people really save them. Undefined means that they are not text. */
export function decodeText(bytes: Buffer): Decoded | undefined {
  const encoding = utf16Order(bytes) ?? (isUtf8(bytes) ? "utf-8" : "windows-1252");
  const text = iconv.decode(bytes, encoding);
  return text.includes("\0") ? undefined : { text, encoding };
}

function utf16Order(bytes: Buffer): Encoding | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes.length % 2 !== 0) return undefined;
  // With no mark, mostly-Latin UTF-16 shows itself by a zero in every other byte.
  const head = bytes.subarray(0, 512);
  const zerosAt = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (zerosAt(1) > head.length / 4 && zerosAt(0) === 0) return "utf-16le";
  if (zerosAt(0) > head.length / 4 && zerosAt(1) === 0) return "utf-16be";
  return undefined;
}
