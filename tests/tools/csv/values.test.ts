import { describe, expect, test } from "vitest";
import { UnfitValue } from "../../../src/tools/csv/values/column-type.ts";
import { readValue } from "../../../src/tools/csv/values/read-value.ts";

const INTEGER = { kind: "integer", bits: 32 } as const;
const BIG = { kind: "integer", bits: 64 } as const;
const MONEY = { kind: "decimal", precision: 8, scale: 2 } as const;
const REAL = { kind: "float", bits: 32 } as const;
const DOUBLE = { kind: "float", bits: 64 } as const;
const DATE = { kind: "date" } as const;
const LOCAL = { kind: "timestamp", zoned: false, precision: 3 } as const;
const ZONED = { kind: "timestamp", zoned: true, precision: 6 } as const;
const POINT = { decimalMark: "." } as const;
const COMMA = { decimalMark: "," } as const;

describe("a cell", () => {
  test.each([
    ["1,234.50", MONEY, POINT, "1234.50"],
    ["1.234,5", MONEY, COMMA, "1234.5"],
    ["1\u202f234,5", MONEY, COMMA, "1234.5"],
    ["1'234.5", MONEY, POINT, "1234.5"],
    ["1,23,456.5", MONEY, POINT, "123456.5"],
    ["($1,000.00)", MONEY, POINT, "-1000.00"],
    ["20,10-", MONEY, COMMA, "-20.10"],
    ["−5 €", MONEY, {}, "-5"],
    ["1.2300", MONEY, POINT, "1.2300"],
    ["12.0", INTEGER, POINT, "12"],
    ["3E+03", INTEGER, {}, "3000"],
    ["-9223372036854775808", BIG, {}, "-9223372036854775808"],
    ["0.1", REAL, POINT, "0.1"],
    ["0.30000000000000004", DOUBLE, POINT, "0.30000000000000004"],
    ["31/01/2024", DATE, { dateOrder: "day_first" }, "2024-01-31"],
    ["2/2/2024", DATE, {}, "2024-02-02"],
    ["2024/1/31 00:00", DATE, {}, "2024-01-31"],
    ["Feb 29, 2024", DATE, {}, "2024-02-29"],
    ["1/2/2024 12:05 AM", LOCAL, { dateOrder: "month_first" }, "2024-01-02 00:05:00"],
    ["31-Jan-2024 1:05:09 pm", LOCAL, {}, "2024-01-31 13:05:09"],
    ["2024-01-31T10:00:00.5+05:30", ZONED, {}, "2024-01-31T10:00:00.5+05:30"],
    ["TRUE", { kind: "boolean" }, {}, "1"],
    ["😀😀", { kind: "text", length: 2 }, {}, "😀😀"],
  ] as const)("%s is read", (cell, type, notation, value) => {
    expect(readValue(cell, type, notation)).toBe(value);
  });

  test.each([
    ["1.234", MONEY, {}, /ambiguous.*decimal_mark/],
    ["12,5", MONEY, POINT, /not written with a decimal point/],
    ["1,2,3", MONEY, POINT, /not a number/],
    ["-", MONEY, POINT, /not a number/],
    ["(-5)", MONEY, POINT, /not a number/],
    ["5%", MONEY, POINT, /percentage/],
    ["1.005", MONEY, POINT, /rounded to 2 decimal places/],
    ["1000000", MONEY, POINT, /more than 6 digits/],
    ["1.5", INTEGER, POINT, /rounded to a whole number/],
    ["2147483648", INTEGER, {}, /too large/],
    ["1.23457E+15", BIG, POINT, /lost its last digits/],
    ["16777217", REAL, {}, /rounded/],
    ["1e999", DOUBLE, {}, /rounded/],
    ["0.12345678901234567891", { kind: "decimal", inSqlite: true }, POINT, /rounded/],
    ["NaN", { ...DOUBLE, inSqlite: true }, {}, /not a number/],
    ["01/02/2024", DATE, {}, /ambiguous.*date_order/],
    ["01/31/2024", DATE, { dateOrder: "day_first" }, /does not have the day first/],
    ["31/01/24", DATE, { dateOrder: "day_first" }, /two digits/],
    ["2023-02-29", DATE, {}, /does not exist/],
    ["45316", DATE, {}, /spreadsheet's number/],
    ["today", DATE, {}, /not a date/],
    ["2024-01-31 10:00", DATE, {}, /time of day/],
    ["2024-01-31 25:00", LOCAL, {}, /does not exist/],
    ["2024-01-31 10:00Z", LOCAL, {}, /time zone/],
    ["2024-01-31 10:00:00.1234", LOCAL, {}, /rounded/],
    ["maybe", { kind: "boolean" }, {}, /true or false/],
    ["{a}", { kind: "json" }, {}, /not JSON/],
  ] as const)("%s is refused", (cell, type, notation, reason) => {
    expect(readValue(cell, type, notation)).toEqual(new UnfitValue(expect.stringMatching(reason)));
  });
});
