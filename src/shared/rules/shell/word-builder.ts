import { ANY_WORDS, isAssignment, type Word } from "../calls/command.ts";

/** `one` is an expansion that gives a single word, and `many` one whose result is split. */
type Piece = { text: string; type: "plain" | "quoted" | "one" | "many" };

/** Collects the pieces of one word, and says how much of it is known. */
export class WordBuilder {
  readonly #pieces: Piece[] = [];

  add(text: string, type: Piece["type"]): void {
    this.#pieces.push({ text, type });
  }

  get isEmpty(): boolean {
    return this.#pieces.length === 0;
  }

  /** The text so far, if none of it is quoted or expanded. */
  get plainText(): string | undefined {
    return this.#pieces.every(({ type }) => type === "plain") ? join(this.#pieces) : undefined;
  }

  /** Whether it begins like an assignment, with no quote in the name. */
  get assigns(): boolean {
    const end = this.#pieces.findIndex(({ type }) => type !== "plain");
    return isAssignment(join(end < 0 ? this.#pieces : this.#pieces.slice(0, end)));
  }

  /** The value of an assignment is neither split nor matched against file names. */
  build(isValue: boolean): Word {
    const pieces = this.#pieces;
    const sketch = pieces.map(({ text, type }) => (type === "one" || type === "many" ? "*" : text)).join("");
    if (!isValue && pieces.some(({ type }) => type === "many")) return { ...ANY_WORDS, sketch };
    // One character for each piece, so that a match's place is a piece's place.
    const shape = pieces.map(({ text, type }) => (type === "plain" ? text : type === "quoted" ? "q" : "$")).join("");
    const braces = isValue ? [] : findSpan(shape, "{", "}", /,|\.\./);
    const wildcards = isValue
      ? []
      : [...findSpan(shape, "[", "]", /./s), ...findEnds(shape, "*"), ...findEnds(shape, "?")];
    const expansions = findEnds(shape, "$");
    const places = [...braces, ...wildcards, ...expansions];
    if (places.length === 0) return join(pieces);
    return {
      start: join(pieces.slice(0, Math.min(...places))),
      end: join(pieces.slice(Math.max(...places) + 1)),
      ...(places.length > expansions.length && { many: true }),
      ...(places.length === wildcards.length && { glob: true }),
      sketch,
    };
  }
}

function join(pieces: Piece[]): string {
  return pieces.map(({ text }) => text).join("");
}

function findEnds(shape: string, char: string): number[] {
  return shape.includes(char) ? [shape.indexOf(char), shape.lastIndexOf(char)] : [];
}

function findSpan(shape: string, open: string, close: string, inside: RegExp): number[] {
  const [from, to] = [shape.indexOf(open), shape.lastIndexOf(close)];
  return from >= 0 && to > from && inside.test(shape.slice(from + 1, to)) ? [from, to] : [];
}
