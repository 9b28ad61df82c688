import { type ColumnType, UnfitValue } from "./column-type.ts";

export type DateOrder = "day_first" | "month_first";
export type DateType = Extract<ColumnType, { kind: "date" | "timestamp" }>;

const MONTHS = "january february march april may june july august september october november december".split(" ");
const WITH_TIME =
  /^(.+?)(?:(T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d){0,2})?)?( BC)?$/i;
const YEAR_FIRST = /^(\d{4,6})([-/.])(\d\d?)\2(\d\d?)$|^(\d{4})(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b/;
/** A Julian day or a Unix time, which SQLite takes for dates too. */
const SQLITE_NUMBER = /^(?:\d{7}|\d{9,15})(?:\.\d+)?$/;
const NAMED_MONTH = /^(?:(\d\d?)[-. ]+([a-z]{3,9})|([a-z]{3,9})\.? (\d\d?))[-., ]+(\d{4}|\d\d)$/i;

/** The order that this cell must have, if it has day and month as numbers and only one order gives a date. */
export function findDateOrder(cell: string): DateOrder | undefined {
  const [, first, mark, second] = YEAR_LAST.exec(cell) ?? [];
  if (Number(second) > 12) return Number(first) > 12 ? undefined : "month_first";
  // No country writes the month first with dots.
  return Number(first) > 12 || mark === "." ? "day_first" : undefined;
}

export function hasTimeZone(cell: string): boolean {
  return Boolean(WITH_TIME.exec(cell)?.[8]) || /infinity$/i.test(cell);
}

/** The date in ISO form. `order` is undefined where nothing says which one the file uses. */
export function readDate(cell: string, type: DateType, order: DateOrder | undefined): string | UnfitValue {
  if (type.kind === "timestamp" && type.inSqlite ? SQLITE_NUMBER.test(cell) : /^-?infinity$/.test(cell)) return cell;
  const [, written = "", gap, hour, minute = "00", second, fraction = "", half, zone = "", era = ""] =
    WITH_TIME.exec(cell.replace(/\s/g, " ")) ?? [];
  const date = readDay(written, order);
  if (date instanceof UnfitValue) return date;
  if (hour === undefined) return date + era;

  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59)
    return new UnfitValue("has a time of day that does not exist");
  if (type.kind === "date") {
    const isMidnight = hours === 0 && !/[1-9]/.test(`${minute}${second}${fraction}`);
    return isMidnight ? date + era : new UnfitValue("has a time of day, which the column would drop");
  }
  if (zone && type.zoned === false) return new UnfitValue("has a time zone, which the column would drop");
  if (/[1-9]/.test(fraction.slice(type.precision ?? Infinity)))
    return new UnfitValue(`would be rounded to ${type.precision} decimal places of a second`);
  const seconds = second ?? (written === date ? undefined : "00");
  const time = `${pad(hours)}:${minute}${seconds ? `:${seconds}` : ""}${fraction && `.${fraction}`}`;
  return `${date}${gap === "T" ? gap : " "}${time}${zone.replace(/UTC|GMT/i, "Z")}${era}`;
}

function readDay(text: string, order: DateOrder | undefined): string | UnfitValue {
  const iso = YEAR_FIRST.exec(text);
  if (iso) return checkDay(iso[1] ?? iso[5], iso[3] ?? iso[6], iso[4] ?? iso[7]);

  const named = NAMED_MONTH.exec(text);
  const month = named ? MONTHS.findIndex((each) => each.startsWith((named[2] ?? named[3] ?? "").toLowerCase())) : -1;
  if (named && month >= 0) return checkDay(named[5], month + 1, named[1] ?? named[4]);

  const [whole, first, , second, year] = YEAR_LAST.exec(text) ?? [];
  if (whole !== text) {
    return new UnfitValue(
      /^\d{5}(?:[.,]\d+)?$/.test(text)
        ? "is a spreadsheet's number for a date: format the column as dates, and save again"
        : "is not a date: write it as YYYY-MM-DD",
    );
  }
  const own = findDateOrder(text);
  if (order && own && own !== order && Math.max(Number(first), Number(second)) > 12)
    return new UnfitValue(`does not have the ${order === "day_first" ? "day" : "month"} first, as the others do`);
  const day = order === "month_first" ? checkDay(year, first, second) : checkDay(year, second, first);
  if (order || day instanceof UnfitValue || Number(first) === Number(second)) return day;
  return new UnfitValue(
    'is ambiguous, since either number may be the day: pass date_order as "day_first" or "month_first"',
  );
}

function checkDay(year = "", month: string | number = "", day = ""): string | UnfitValue {
  if (year.length < 4) return new UnfitValue("is ambiguous, since its year has two digits: write all four");
  // The calendar repeats after 400 years, and `Date` takes years below 100 for those of the last century.
  const date = new Date(Date.UTC(2000 + (Number(year) % 400), Number(month) - 1, Number(day)));
  const exists = date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day);
  return exists ? `${year}-${pad(month)}-${pad(day)}` : new UnfitValue("is a date that does not exist");
}

function pad(number: string | number): string {
  return String(number).padStart(2, "0");
}
