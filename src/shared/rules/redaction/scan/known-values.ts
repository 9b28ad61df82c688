import { MARK_PATTERN, type TextRange } from "./marks.ts";
import { findLineRanges, trimRange } from "./spans.ts";
import { DISTINCT_LENGTH, WordFinder } from "./word-finder.ts";

/** Shorter values are masked by their key alone: a hidden "1" must not shred every number. */
const MIN_LENGTH = 4;
/** A longer value of several lines is found by its lines. */
const MAX_WHOLE_LENGTH = 4096;

/** JSON's and Markdown's escapes at any depth, Slack's entities, and SQL's doubled quotes. */
const ESCAPES = /\\+(u[0-9a-fA-F]{4}|[nrt]|[!-/:-@[\]-`{-~])?|&(amp|lt|gt);|''/g;
const ESCAPED: Record<string, string> = { n: "\n", r: "\r", t: "\t", amp: "&", lt: "<", gt: ">" };

/** The values that were seen under a redacted key. They are then found wherever else they appear. */
export class KnownValues {
  readonly #values: Set<string>;
  readonly #lines = new Set<string>();
  #finder: WordFinder | undefined;

  constructor(values: string[]) {
    const parts = values.flatMap((value) => value.split(MARK_PATTERN)).map((part) => part.trim());
    this.#values = new Set(parts.filter((part) => !/^(true|false|null|)$/.test(part)));
    for (const value of this.#values) {
      if (/[\r\n]/.test(value)) for (const line of value.split(/[\r\n]/)) this.#lines.add(line.trim());
    }
  }

  get isEmpty(): boolean {
    return this.#values.size === 0;
  }

  /** Whether it is one of the values, however short. */
  has(text: string): boolean {
    return this.#values.has(text);
  }

  is(text: string): boolean {
    return text.length >= MIN_LENGTH && this.#values.has(text);
  }

  equals(other: KnownValues): boolean {
    return this.#values.size === other.#values.size && [...this.#values].every((value) => other.#values.has(value));
  }

  find(text: string, mayBeClipped = false): TextRange[] {
    if (this.#values.size === 0 || text.length < MIN_LENGTH) return [];
    this.#finder ??= new WordFinder(this.#words());
    const found = this.#finder.find(text, mayBeClipped);
    if (text.search(ESCAPES) < 0) return found;
    const { plain, starts, ends } = unescapeWithPositions(text);
    const inPlain = this.#finder.find(plain, mayBeClipped);
    return found.concat(inPlain.map(({ start, end }) => ({ start: starts[start] ?? 0, end: ends[end - 1] ?? 0 })));
  }

  /** Lines that are a line of a hidden value, however short. In a file's text, so is a line that is a whole value. */
  findLines(text: string, isFile: boolean): TextRange[] {
    if (isFile ? this.#values.size === 0 : this.#lines.size === 0 || !/[\r\n]/.test(text)) return [];
    return findLineRanges(text)
      .map((line) => trimRange(text, line))
      .filter(({ start, end }) => {
        const line = text.slice(start, end);
        return this.#lines.has(line) || (isFile && this.#values.has(line));
      });
  }

  #words(): string[] {
    const wholes = [...this.#values].filter((value) => value.length <= MAX_WHOLE_LENGTH || !/[\r\n]/.test(value));
    const lines = [...this.#lines].filter((line) => line.length >= DISTINCT_LENGTH);
    const written = [...wholes, ...lines].filter((word) => word.length >= MIN_LENGTH);
    const plain = written.map((word) =>
      word.replace(ESCAPES, (_, escaped?: string, entity?: string) => decodeEscape(_, escaped ?? entity)),
    );
    return [...new Set([...written, ...plain.filter(Boolean)])];
  }
}

function decodeEscape(sequence: string, name: string | undefined): string {
  if (name === undefined) return sequence === "''" ? "'" : "";
  return /^u./.test(name) ? String.fromCharCode(Number.parseInt(name.slice(1), 16)) : (ESCAPED[name] ?? name);
}

/** The text without its escapes, and where each of its characters started and ended in `text`. */
function unescapeWithPositions(text: string): { plain: string; starts: Int32Array; ends: Int32Array } {
  const starts = new Int32Array(text.length);
  const ends = new Int32Array(text.length);
  let length = 0;
  let copied = 0;
  const note = (start: number, end: number): void => {
    starts[length] = start;
    ends[length++] = end;
  };
  const copyUpTo = (end: number): void => {
    for (; copied < end; copied++) note(copied, copied + 1);
  };
  const plain = text.replace(
    ESCAPES,
    (sequence, escaped: string | undefined, entity: string | undefined, at: number) => {
      copyUpTo(at);
      copied += sequence.length;
      const char = decodeEscape(sequence, escaped ?? entity);
      if (char) note(at, copied);
      return char;
    },
  );
  copyUpTo(text.length);
  return { plain, starts, ends };
}
