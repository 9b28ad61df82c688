import type { JsonObject } from "../json.ts";

/** The names of redacted fields. Letter case and surrounding space do not count. */
export class Fields {
  readonly #names: Set<string>;
  /** The source of a regular expression for any of them. Undefined if there are none. */
  readonly pattern: string | undefined;

  constructor(names: string[]) {
    this.#names = new Set(names.map(folded).filter(Boolean));
    const escaped = [...this.#names].map((name) => name.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&"));
    this.pattern = escaped.length > 0 ? `(?:${escaped.join("|")})` : undefined;
  }

  has(key: string): boolean {
    return this.#names.has(folded(key));
  }

  /** The places of the redacted columns, where `object` is a table in the form `{ columns, rows: [[…]] }`. */
  columnsOf({ columns, rows }: JsonObject): Set<number> {
    const names = Array.isArray(columns) && Array.isArray(rows) ? columns : [];
    return new Set(names.flatMap((name, at) => (typeof name === "string" && this.has(name) ? [at] : [])));
  }
}

function folded(name: string): string {
  return name.trim().toLowerCase();
}
