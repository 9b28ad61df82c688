import didYouMean, { ReturnTypeEnums, ThresholdTypeEnums } from "didyoumean2";
import { clip } from "../../../base/text/clip.ts";
import { escapeInvisible } from "../../../base/text/visible.ts";

const MAX_LISTED = 100;

/** A line of the file, or the name of a variable. */
export type SourceLocation = number | string;

interface Diagnostic {
  place: SourceLocation;
  text: string;
}

/** Collects what is wrong with a policy, so that it can all be said at once. */
export class PolicyDiagnostics {
  readonly #file: string;
  readonly #faults: Diagnostic[] = [];
  readonly #warnings: Diagnostic[] = [];

  constructor(file: string) {
    this.#file = file;
  }

  /** Records a fault. It returns undefined so that a parser can return this call in place of the invalid value. */
  fault(place: SourceLocation, what: string, remedy: string): undefined {
    this.#faults.push({ place, text: `${what}; ${remedy}` });
  }

  warn(place: SourceLocation, what: string, remedy: string): void {
    this.#warnings.push({ place, text: `${what}; ${remedy}` });
  }

  get faultCount(): number {
    return this.#faults.length;
  }

  /** True once further faults will only be counted, so that it is not worth looking for their remedy. */
  get isFull(): boolean {
    return this.#faults.length >= MAX_LISTED;
  }

  faults(): string[] {
    return this.#list(this.#faults);
  }

  warnings(): string[] {
    return this.#list(this.#warnings);
  }

  #list(diagnostics: Diagnostic[]): string[] {
    const lineOf = ({ place }: Diagnostic): number => (typeof place === "number" ? place : 0);
    const sorted = diagnostics.toSorted((a, b) => lineOf(a) - lineOf(b));
    const all = [...new Set(sorted.map(({ place, text }) => `${this.#name(place)}: ${text}`))];
    const listed = all.slice(0, MAX_LISTED).map(escapeInvisible);
    return all.length > MAX_LISTED ? [...listed, `${this.#file}: and ${all.length - MAX_LISTED} more`] : listed;
  }

  #name(place: SourceLocation): string {
    return typeof place === "number" ? `${this.#file}:${place}` : place;
  }
}

export function quote(text: string): string {
  return JSON.stringify(clip(text, 80));
}

/** The known word that `word` is most likely a misspelling of. */
export function findNearestWord(
  word: string,
  known: readonly string[],
  edits = word.length > 5 ? 3 : 2,
): string | undefined {
  const options = {
    returnType: ReturnTypeEnums.FIRST_CLOSEST_MATCH,
    thresholdType: ThresholdTypeEnums.EDIT_DISTANCE,
    threshold: edits,
  } as const;
  return didYouMean(clip(word, 200), known, options) ?? undefined;
}
