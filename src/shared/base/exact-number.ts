const NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
/** More zeros than this between the digits and the point are written as an exponent. */
const MAX_PADDING = 20n;

/**
 * A JSON number that a double would change, such as 9007199254740993 or 0.12345678901234567891. No JSON text can pose as
 * one, since only a number in the text is read as one. Write it with `writeJson`: `JSON.stringify` makes it a string.
 */
export class ExactNumber {
  /** As it was written. */
  readonly text: string;

  constructor(text: string) {
    if (!NUMBER.test(text)) throw new TypeError(`${JSON.stringify(text)} is not a JSON number.`);
    this.text = text;
    Object.freeze(this);
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return marking ? marking(this.text) : this.text;
  }
}

let marking: ((text: string) => string) | undefined;

/** Runs `write`, during which `JSON.stringify` writes each exact number as the string that `mark` makes of it. */
export function withMarkedNumbers<T>(mark: (text: string) => string, write: () => T): T {
  const outer = marking;
  marking = mark;
  try {
    return write();
  } finally {
    marking = outer;
  }
}

export function isJsonNumber(value: unknown): value is number | ExactNumber {
  return typeof value === "number" || value instanceof ExactNumber;
}

/** The number that `text` spells in JSON. It is a double if that is written back with the same value. */
export function readNumber(text: string): number | ExactNumber {
  const double = Number(text);
  if (String(double) === text) return double;
  // A whole number keeps its digits: to many programs 1e+21 is not an integer.
  return /^-?\d{22,}$/.test(text) || !isSameValue(text, double) ? new ExactNumber(text) : double;
}

/** The one spelling of a number's value. It is that of RFC 8785 wherever a double has the same value. */
export function canonicalNumber({ text }: ExactNumber): string {
  if (isSameValue(text, Number(text))) return String(Number(text));
  const { sign, digits, point } = splitNumber(text);
  const padding = point - BigInt(digits.length);
  if (padding > MAX_PADDING || -point > MAX_PADDING)
    return `${sign}${digits[0]}${digits[1] ? "." : ""}${digits.slice(1)}e${point > 0 ? "+" : ""}${point - 1n}`;
  if (padding >= 0) return sign + digits + "0".repeat(Number(padding));
  if (point <= 0) return `${sign}0.${"0".repeat(Number(-point))}${digits}`;
  return `${sign}${digits.slice(0, Number(point))}.${digits.slice(Number(point))}`;
}

/** Orders two finite numbers by the values that they are written with. */
export function compareNumbers(a: number | ExactNumber, b: number | ExactNumber): number {
  const [x, y] = [splitNumber(String(a)), splitNumber(String(b))];
  const side = ({ sign, digits }: typeof x): number => (digits ? (sign ? -1 : 1) : 0);
  if (side(x) !== side(y)) return Math.sign(side(x) - side(y));
  if (x.point === y.point && x.digits === y.digits) return 0;
  return (x.point === y.point ? x.digits > y.digits : x.point > y.point) ? side(x) : -side(x);
}

export function isWholeNumber({ text }: ExactNumber): boolean {
  const { digits, point } = splitNumber(text);
  return point >= digits.length;
}

function isSameValue(text: string, double: number): boolean {
  return Number.isFinite(double) && compareNumbers(new ExactNumber(text), double) === 0;
}

/** The value is 0.`digits` times ten to the power of `point`. Zero has no digits. */
function splitNumber(text: string): { sign: string; digits: string; point: bigint } {
  const [, sign = "", whole = "", fraction = "", exponent = "0"] = NUMBER.exec(text) ?? [];
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return { sign: "", digits: "", point: 0n };
  let end = all.length;
  while (all[end - 1] === "0") end--;
  return { sign, digits: all.slice(first, end), point: BigInt(whole.length - first) + BigInt(exponent) };
}
