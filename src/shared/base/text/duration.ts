import parse from "parse-duration";
import prettyMs from "pretty-ms";

const BARE_NUMBER = /^(\d+(\.\d+)?|\.\d+)$/;
const TERM = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)(?:\s*,)?\s*(?:and\s+)?/gy;

/** Milliseconds. A bare number is seconds. Undefined unless all of `value` spells a time longer than zero. */
export function parseDuration(value: string | number): number | undefined {
  const text = String(value).trim().toLowerCase();
  const ms = Math.round(BARE_NUMBER.test(text) ? Number(text) * 1000 : sumOfTerms(text));
  return Number.isSafeInteger(ms) && ms > 0 ? ms : undefined;
}

// The library skips what it cannot read, and takes "1,5h" for 15 hours. So it gets one clean term at a time.
function sumOfTerms(text: string): number {
  const terms = [...text.matchAll(TERM)];
  if (terms.map(([term]) => term).join("") !== text) return Number.NaN;
  return terms.reduce((sum, [, amount, unit]) => sum + Number(amount) * (parse(`1${unit}`) ?? Number.NaN), 0);
}

/** "4 hours", "1 hour 30 minutes". */
export function formatDuration(ms: number): string {
  return prettyMs(ms, { verbose: true, hideYear: true });
}
