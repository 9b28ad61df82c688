import { describe, expect, it } from "vitest";
import { describeEffect, summariseEffect } from "../../../../src/shared/rules/calls/describe-effect.ts";
import type { Effect } from "../../../../src/shared/rules/calls/effect.ts";
import { effectOf, rowChange } from "../../../support/row-effects.ts";

const schema = (...texts: string[]) => texts.map((text) => ({ text }));
const ADD_COLUMNS = ["a", "b", "c", "d"].map((name) => `Adds the column ${name} to customers`);

describe("an effect's line", () => {
  it.each<[Partial<Effect>, string, string]>([
    [{}, "Changes nothing", "Changed nothing"],
    [{ rows: [rowChange("insert", 1, "users")] }, "Inserts 1 row into users", "Inserted 1 row into users"],
    [
      { rows: [rowChange("delete", 3, "users"), rowChange("delete", 900, "orders", { cause: "trigger" })] },
      "Deletes 903 rows in 2 tables",
      "Deleted 903 rows in 2 tables",
    ],
    [
      { rows: [rowChange("insert", 1, "audit"), rowChange("update", 1200, "users", { upTo: true })] },
      "Updates up to 1,200 rows in users and inserts 1 row into audit",
      "Updated up to 1,200 rows in users and inserted 1 row into audit",
    ],
    [
      { rows: [rowChange("insert", 2, "tags"), rowChange("delete", 1, "tags")] },
      "Deletes 1 row and inserts 2 rows in tags",
      "Deleted 1 row and inserted 2 rows in tags",
    ],
    [
      { schemaChanges: schema("Adds the column tier to users"), rows: [rowChange("update", 5, "users")] },
      "Adds the column tier to users and updates 5 rows in users",
      "Added the column tier to users and updated 5 rows in users",
    ],
    [{ schemaChanges: schema(...ADD_COLUMNS) }, "Makes 4 schema changes", "Made 4 schema changes"],
    [
      { schemaChanges: schema(...ADD_COLUMNS, "Drops the table old") },
      "Drops the table old and makes 4 more schema changes",
      "Dropped the table old and made 4 more schema changes",
    ],
    [
      { rows: [rowChange("delete", 9000, "logs")], unmeasured: "it is slow" },
      "Not rehearsed: deletes about 9,000 rows from logs",
      "Deleted rows from logs",
    ],
    [
      { rows: [rowChange("update", 0, "logs")], unmeasured: "it is slow" },
      "Not rehearsed: updates rows in logs",
      "Updated rows in logs",
    ],
    [{ files: [{ path: "a", action: "move", to: "b" }] }, "Moves the file a to b", "Moved the file a to b"],
    [
      {
        files: [
          { path: "old/a", action: "delete" },
          { path: "old", action: "delete", folder: true },
          { path: "old/b", action: "delete" },
        ],
      },
      "Deletes the folder old with 2 files",
      "Deleted the folder old with 2 files",
    ],
  ])("says what it does and did: %#", (parts, present, past) => {
    expect(describeEffect(effectOf(parts))).toBe(present);
    expect(describeEffect(effectOf(parts), "past")).toBe(past);
  });

  it("tells two tables of one name apart", () => {
    const rows = ["a", "b"].map((schema) => rowChange("delete", 1, "", { table: { schema, name: "users" } }));
    expect(describeEffect(effectOf({ rows }))).toBe("Deletes 2 rows in 2 tables");
  });

  it("sums the effects of several calls, and says when some were not rehearsed", () => {
    const one = effectOf({ rows: [rowChange("delete", 2, "users")] });
    const file = (path: string) => effectOf({ files: [{ path, action: "update" }] });
    expect(describeEffect([one, one, file("a"), file("a"), file("b")])).toBe(
      "Deletes 4 rows from users and changes 2 files",
    );
    expect(describeEffect([one, { ...one, unmeasured: "it is slow" }])).toBe(
      "Not all rehearsed: deletes about 4 rows from users",
    );
  });

  it("gives the reason in the summary of a call that was not rehearsed", () => {
    const effect = effectOf({ rows: [rowChange("delete", 9, "logs")], unmeasured: "it is slow" });
    expect(summariseEffect(effect)).toBe(
      "Not rehearsed: deletes about 9 rows from logs. It could not be rehearsed, because it is slow. " +
        "The count is the database's estimate, without cascades and triggers.",
    );
  });
});
