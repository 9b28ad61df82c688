import { type ColumnType, UnfitValue } from "./column-type.ts";

export type DecimalMark = "." | ",";
export type NumberType = Extract<ColumnType, { kind: "integer" | "decimal" | "float" }>;

/** `digits` × 10 ^ `exponent`, with no zero at either end of the digits. Zero has none. */
interface Decimal {
  negative: boolean;
  digits: string;
  exponent: number;
  /** As SQL writes it. */
  text: string;
}

export const CURRENCY = /\p{Sc}/u;
const PATTERNS = { ".": numberPattern("\\.", ","), ",": numberPattern(",", "\\.") };
/** A spreadsheet shows a whole number with more digits than this as 1.23457E+11, and saves it so. */
const SHOWN_DIGITS = 11;

function numberPattern(mark: string, group: string): RegExp {
  // Groups of two are Indian: 1,23,456.
  const whole = `\\d*|[1-9]\\d{0,2}(?:[${group} '’]\\d{3})+|[1-9]\\d?(?:,\\d\\d)+${group}\\d{3}`;
  return new RegExp(`^([+-]?)(${whole})(?:${mark}(\\d*))?(?:e([+-]?\\d{1,4}))?$`, "i");
}

/** Undefined if it is no number with this decimal mark. */
export function parseDecimal(cell: string, mark: DecimalMark): Decimal | undefined {
  const [, sign, grouped = "", fraction = "", power] = PATTERNS[mark].exec(tidy(cell)) ?? [];
  if (!grouped && !fraction) return undefined;
  const whole = grouped.replace(/\D/g, "");
  const all = (whole + fraction).replace(/^0+/, "");
  const digits = all.replace(/(?<!0)0+$/, "");
  return {
    negative: sign === "-",
    digits,
    exponent: digits ? Number(power ?? 0) - fraction.length + all.length - digits.length : 0,
    text: `${sign === "-" ? "-" : ""}${whole || 0}${fraction && `.${fraction}`}${power ? `e${power}` : ""}`,
  };
}

/** Without a currency sign, and with the minus in front, wherever an accountant put it. */
function tidy(cell: string): string {
  if (/^[\d.,]+$/.test(cell)) return cell;
  return cell
    .replace(/[０-９．，－]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\s/g, " ")
    .replace("−", "-")
    .replace(/(?<=^[-(]?)\p{Sc} ?| ?\p{Sc}(?=\)?$)/u, "")
    .replace(/^\((.+)\)$|^(.+)-$/, "-$1$2");
}

/** The mark that this cell must have, if only one gives a number. */
export function findDecimalMark(cell: string): DecimalMark | undefined {
  if (!/[.,]/.test(cell)) return undefined;
  const [point, comma] = [parseDecimal(cell, "."), parseDecimal(cell, ",")];
  return point && !comma ? "." : comma && !point ? "," : undefined;
}

/** The number as SQL writes it. `mark` is undefined where nothing says which one the file uses. */
export function readNumber(cell: string, type: NumberType, mark: DecimalMark | undefined): string | UnfitValue {
  if (type.kind !== "integer") {
    if (/^-?Infinity$/.test(cell)) return type.inSqlite ? cell.replace("Infinity", "9e999") : cell;
    if (cell === "NaN" && !type.inSqlite) return cell;
  }
  const number = parseDecimal(cell, mark ?? ".");
  if (!number) {
    if (mark && findDecimalMark(cell))
      return new UnfitValue(`is not written with a decimal ${mark === "." ? "point" : "comma"}, as the others are`);
    return new UnfitValue(cell.endsWith("%") ? "is a percentage: write it as a plain number" : "is not a number");
  }
  if (!mark && /[.,]/.test(cell)) {
    return new UnfitValue(
      'is ambiguous, since its mark may set off decimals or thousands: pass decimal_mark as "." or ","',
    );
  }
  switch (type.kind) {
    case "integer":
      return fitInteger(number, type.bits);
    case "decimal": {
      const fitted = fitDecimal(number, type.precision, type.scale);
      if (!type.inSqlite || fitted instanceof UnfitValue) return fitted;
      // SQLite has no decimals, only integers and floats.
      const whole = fitInteger(number, 64);
      return whole instanceof UnfitValue ? fitFloat(number, 64) : whole;
    }
    case "float":
      return fitFloat(number, type.bits);
  }
}

function fitInteger({ negative, digits, exponent, text }: Decimal, bits: number): string | UnfitValue {
  if (exponent < 0) return new UnfitValue("would be rounded to a whole number");
  if (text.includes("e") && exponent > 0 && digits.length + exponent > SHOWN_DIGITS)
    return new UnfitValue("has lost its last digits in a spreadsheet: format the column as a number, and save again");
  const value = BigInt(`${negative ? "-" : ""}${digits || 0}${"0".repeat(exponent)}`);
  return BigInt.asIntN(bits, value) === value
    ? String(value)
    : new UnfitValue(`is too large for a ${bits}-bit integer`);
}

function fitDecimal({ digits, exponent, text }: Decimal, precision?: number, scale = 0): string | UnfitValue {
  if (precision === undefined || !digits) return text;
  if (-exponent > scale) return new UnfitValue(`would be rounded to ${scale} decimal places`);
  const most = precision - scale;
  return digits.length + exponent > most
    ? new UnfitValue(`has more than ${most} digits before the decimal mark`)
    : text;
}

/** A float holds a number if it prints as that number again. */
function fitFloat({ digits, exponent, text }: Decimal, bits: number): string | UnfitValue {
  if (!digits) return text;
  const stored = bits === 32 ? Math.fround(Number(text)) : Number(text);
  const printsSame = (printed: string): boolean => {
    const again = parseDecimal(printed, ".");
    return again?.digits === digits && again.exponent === exponent;
  };
  return printsSame(String(stored)) || printsSame(stored.toPrecision(Math.min(digits.length, 100)))
    ? text
    : new UnfitValue(`would be rounded in a ${bits}-bit floating-point number`);
}
