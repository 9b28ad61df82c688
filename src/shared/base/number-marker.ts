import { ExactNumber, readNumber } from "./exact-number.ts";
import { reviveNumbers } from "./json.ts";

const [QUOTE, BACKSLASH, NEWLINE, RETURN, MINUS, LETTER_D] = [0x22, 0x5c, 0x0a, 0x0d, 0x2d, 0x64];
const IN_NUMBER = new Set(Buffer.from("0123456789+-.eE"));
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
/** 1e400 is the shortest kind of number that a double cannot hold. */
const SHORTEST = 5;

/**
 * Gets exact numbers past a library that reads a stream with `JSON.parse`. They go in as strings with a secret mark, and
 * `revive` turns those back in what the library gives.
 */
export class NumberMarker {
  #mark: string | undefined;

  /** For one stream: a function from each piece, which may end anywhere, to its marked form. Undefined ends it. */
  createRewriter({ isEventStream = false } = {}): (piece: Uint8Array | undefined) => Uint8Array {
    let [inString, escaped, atLineStart, isData] = [false, false, true, true];
    /** The start of a number that the last piece ended in. */
    let held = "";
    return (piece) => {
      const bytes = piece ? Buffer.from(piece.buffer, piece.byteOffset, piece.length) : Buffer.from("\n");
      const parts: Uint8Array[] = [];
      let copied = 0;
      let start = held ? 0 : -1;
      for (let at = 0; at < bytes.length; at++) {
        const byte = bytes[at] as number;
        if (start >= 0) {
          if (IN_NUMBER.has(byte)) continue;
          const written = held || at - start >= SHORTEST ? held + bytes.toString("latin1", start, at) : "";
          const marked = written && this.#markIfExact(written);
          if (held || marked !== written) {
            parts.push(bytes.subarray(copied, start), Buffer.from(marked));
            copied = at;
          }
          [start, held] = [-1, ""];
        }
        if (byte === NEWLINE || byte === RETURN) [inString, escaped, atLineStart] = [false, false, true];
        else if (atLineStart) [atLineStart, isData] = [false, !isEventStream || byte === LETTER_D];
        if (atLineStart || !isData) continue;
        if (escaped) escaped = false;
        else if (byte === QUOTE) inString = !inString;
        else if (inString && byte === BACKSLASH) escaped = true;
        else if (inString) at = skipPlainText(bytes, at) - 1;
        else if (byte === MINUS || (byte >= 0x30 && byte <= 0x39)) start = at;
      }
      if (start >= 0) held += bytes.toString("latin1", start);
      const rest = bytes.subarray(copied, piece ? (start >= 0 ? start : undefined) : copied);
      return parts.length > 0 ? Buffer.concat([...parts, rest]) : rest;
    };
  }

  revive<T>(value: T): T {
    return this.#mark ? reviveNumbers(value, this.#mark) : value;
  }

  #markIfExact(written: string): string {
    if (!NUMBER.test(written) || !(readNumber(written) instanceof ExactNumber)) return written;
    this.#mark ??= crypto.randomUUID();
    return `"${this.#mark}${written}"`;
  }
}

/** The position of the next byte that can end a string or begin an escape, or else the end. */
function skipPlainText(bytes: Uint8Array, from: number): number {
  for (let at = from; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE || byte === BACKSLASH || byte === NEWLINE || byte === RETURN) return at;
  }
  return bytes.length;
}
