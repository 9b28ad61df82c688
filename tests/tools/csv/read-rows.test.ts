import { parse } from "csv-parse/sync";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { writeCsv } from "../../../src/tools/csv/format/write-csv.ts";
import { readRows } from "../../../src/tools/csv/import/read-rows.ts";
import type { ImportTable } from "../../../src/tools/csv/tables/import-table.ts";

const column = (name: string, type: object, more = {}) => ({ name, type, nullable: true, ...more });
const PEOPLE = {
  name: "people",
  columns: [
    column("id", { kind: "integer", bits: 32 }, { nullable: false, hasDefault: true }),
    column("full_name", { kind: "text" }, { nullable: false }),
    column("balance", { kind: "decimal" }),
    column("joined", { kind: "date" }),
    column("note", { kind: "text" }),
  ],
} as ImportTable;
const read = (content: string | Buffer, stated = {}, isWithheld = false) =>
  readRows({ path: "a.csv", isWithheld }, Buffer.from(content), PEOPLE, stated);
const valuesOf = (content: string | Buffer, stated = {}) => read(content, stated).rows.map(({ values }) => values);

const CLEAN = "id,full_name,balance,joined,note\n1,Zoë,1234.5,2024-01-31,\n2,Ann,-2.25,2024-02-03,hi\n";
const ROWS = [
  ["1", "Zoë", "1234.5", "2024-01-31", null],
  ["2", "Ann", "-2.25", "2024-02-03", "hi"],
];

describe("a file as a spreadsheet saves it", () => {
  test.each([
    ["tabs", CLEAN.replaceAll(",", "\t"), /separated by tabs/],
    ["a separator line", `sep=|\r\n${CLEAN.replaceAll(",", "|")}`, /vertical bars/],
    ["a byte-order mark and CR", `\ufeff${CLEAN.replaceAll("\n", "\r")}`, /as UTF-8/],
    ["UTF-16", iconv.encode(CLEAN, "utf-16"), /as UTF-16/],
    ["Windows-1252", iconv.encode(CLEAN, "windows-1252"), /read as Windows-1252/],
    ["a title", `"People" by note, 2024\nnote,\n\n${CLEAN}`, /header is row 4/],
    ["empty rows", `${CLEAN.replace("\n2", "\n,,,,\n  \n2")},,,,\n`, /Skips 2 empty rows/],
    ["empty columns", CLEAN.replaceAll("\n", ",,\n"), /Reads 2 rows/],
    ["stray spaces", CLEAN.replaceAll(",", " ,\u00a0"), /Reads 2 rows/],
    ["other spellings", CLEAN.replace("id,full_name", "ID, Full Name"), /Reads 2 rows/],
    ["one more column", CLEAN.replaceAll("\n", ",extra\n"), /Leaves out the file's "extra"/],
    ["totals", `${CLEAN},Total,1232.25,,\n`, /Leaves out row 4/],
    [
      "quotes throughout",
      CLEAN.replace(/^.+$/gm, (line) => `"${line.replaceAll(",", '","')}"`),
      /Every cell is in quotes/,
    ],
    [
      "German notation",
      "id;full_name;balance;joined;note\n1;Zoë;1.234,5;31.01.2024;\n2;Ann;-2,25;03.02.2024;hi",
      /balance with a decimal comma.*joined with the day before the month/,
    ],
    [
      "American notation",
      'id,full_name,balance,joined,note\n1,Zoë,"1,234.5",1/31/2024,\n2,Ann,(2.25),2/3/2024,hi',
      /balance with a decimal point.*joined with the month before the day/,
    ],
  ])("gives the same rows with %s, and says how it was read", (_, content, remark) => {
    const { rows, notes, warnings } = read(content);
    expect(rows.map(({ values }) => values)).toEqual(ROWS);
    expect([...warnings, ...notes].join(" ")).toMatch(remark);
  });

  test("keeps a row that is merely called Total", () => {
    expect(valuesOf(`${CLEAN}3,Total,7,,\n`)).toHaveLength(3);
  });

  test("leaves an empty cell to the default only where NULL is not allowed", () => {
    expect(valuesOf('id,full_name,balance,note\n,"","",\\N')).toEqual([[undefined, "", null, null]]);
  });

  test("is read as the call says where it is ambiguous", () => {
    const content = "full_name;balance;joined\nAnn;1.234;01/02/2024";
    expect(() => read(content)).toThrow(
      /Row 2, column balance: "1.234" is ambiguous.*\nRow 2, column joined: .*ambiguous/,
    );
    expect(valuesOf(content, { decimalMark: ",", dateOrder: "month_first" })).toEqual([["Ann", "1234", "2024-01-02"]]);
  });
});

describe("a file that does not fit", () => {
  test.each([
    ['sep=,\nTitle\n\nFull Name,ID\n"two\nlines",1\n\nAnn,x', 'Row 6, column ID: "x" is not a number.'],
    ["full_name,id\n,1", "Row 2, column full_name: it is empty, and the column needs a value (NOT NULL)."],
    ['full_name,balance\nAnn,"1,234"', '"1,234" is ambiguous'],
    ["full_name,balance\nAnn,$5\nBen,€5", 'Row 3, column balance: "€5" is in another currency'],
    ["full_name,joined\nAnn,13/01/2024\nBen,01/13/2024", "Row 3, column joined"],
    [`full_name,id\n${"Ann,x\n".repeat(25)}`, 'Row 11, column id: "x" is not a number.\nThere are 15 more problems.'],
    ["id,full_name\n1,Lee, Ann", "Row 2 has 3 cells, but the header names 2 columns"],
    ["id,full_name\n1,Ann\nPrinted on Monday", "Row 3 has 1 cell"],
    ['id,full_name\n1,"Ann\n2,"Ben"', "In row 2, cell 2 opens a quote"],
    ["id,note\n1,a", "lacks full_name"],
    ["full_name,balanse\nAnn,1", "If it means balance"],
    ["full_name,Full Name\nAnn,Ben", "columns A and B both mean full_name"],
    ["1,Ann", "has no header"],
    ["id,full_name\n,\n", "no rows below its header"],
    ["", "is empty"],
    ["PK\x03\x04\0\0\0", "save it as"],
  ])("%j is refused with its cause", (content, message) => {
    expect(() => read(content)).toThrow(message);
  });

  test("is not quoted if the policy restricts reading it", () => {
    expect(() => read("full_name,id\nAnn,hunter2", {}, true)).toThrow("Row 2, column id: (withheld) is not a number.");
  });
});

describe("a written file", () => {
  test("keeps formulas as text, numbers as numbers, and NULL apart from empty text", () => {
    expect(
      writeCsv(
        ["=a", "b"],
        [
          ["=1+1", -5],
          ["-1.50", "-1+2"],
          ["@x", "+47"],
          [null, ""],
          ["a;=1", " =1"],
        ],
      ),
    ).toBe(`'=a,b\r\n'=1+1,-5\r\n-1.50,'-1+2\r\n'@x,'+47\r\n,""\r\n"a;=1",' =1\r\n`);
  });

  test("is read back as the same text, and holds no formula for another reader", () => {
    const piece = fc.constantFrom(...`=+-@'",;|\t\r\n 1aé\u00a0\ufeff`, "\\N", "sep=", "note", "full_name");
    const text = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(""));
    const property = fc.property(fc.array(fc.tuple(text, fc.option(text)), { minLength: 1 }), (rows) => {
      const content = writeCsv(["full_name", "note"], rows);
      expect(valuesOf(content)).toEqual(rows);
      for (const cell of parse(content, { bom: true }).flat()) expect(cell).not.toMatch(/^\s*(?:[=+@]|-(?!\d+$))/);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
