import type { JsonObject } from "../../../base/json.ts";

/** A set of names for keys and columns. */
export interface NameMatcher {
  /** The source of a regular expression that finds something in each of them. Undefined if there are none. */
  readonly pattern: string | undefined;
  /** They are common in code and in prose too, so a table with such a column ends at the first line that is no row. */
  readonly areCommon?: boolean;
  has(name: string): boolean;
}

/** The names of redacted fields. Letter case and surrounding space do not count. */
export class FieldNames implements NameMatcher {
  readonly #names: Set<string>;
  readonly pattern: string | undefined;
  #mention: RegExp | undefined;

  constructor(names: string[]) {
    this.#names = new Set(names.map(normalizeName).filter(Boolean));
    const escaped = [...this.#names].map((name) => name.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&"));
    this.pattern = escaped.length > 0 ? `(?:${escaped.join("|")})` : undefined;
  }

  has(key: string): boolean {
    return this.#names.has(normalizeName(key));
  }

  /** Most text names no field, and a fuller pattern costs far more to build than this test does. */
  isMentionedIn(text: string): boolean {
    if (!this.pattern) return false;
    this.#mention ??= new RegExp(this.pattern, "iu");
    return this.#mention.test(text);
  }
}

/** The places of the columns with these names, where `object` is a table in the form `{ columns, rows: [[…]] }`. */
export function findNamedColumns({ columns, rows }: JsonObject, wanted: NameMatcher): Set<number> {
  const names = Array.isArray(columns) && Array.isArray(rows) ? columns : [];
  return new Set(names.flatMap((name, at) => (typeof name === "string" && wanted.has(name) ? [at] : [])));
}

function normalizeName(name: string): string {
  return name.trim().toLowerCase();
}
