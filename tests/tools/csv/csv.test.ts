import { expect, test } from "vitest";
import { SHOP, withSqlite } from "../databases.ts";
import { withWorkspace } from "./csv.setup.ts";

test("a query is exported to a file, and the file is imported into a table", async () => {
  const { approve, read, rows } = await withWorkspace(withSqlite, `${SHOP} CREATE TABLE copy (name TEXT, email TEXT);`);
  expect(await approve("export_csv", { sql: "SELECT name, email FROM users WHERE id > 1", path: "a.csv" })).toBe(
    "Exported 2 rows to a.csv (38 bytes).",
  );
  expect(read()).toBe("name,email\r\nBen,ben@example.com\r\nCy,\r\n");
  expect(await approve("import_csv", { path: "a.csv", table: "copy" })).toContain("Inserted 2 rows into copy");
  expect(await rows("SELECT * FROM copy")).toEqual([
    ["Ben", "ben@example.com"],
    ["Cy", null],
  ]);
});
