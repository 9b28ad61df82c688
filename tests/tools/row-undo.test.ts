import { expect, test } from "vitest";
import { SHOP, withSqlite } from "./databases.ts";
import { dumpExactly, undoable } from "./row-undo.setup.ts";

test("a delete with its cascades is undone", async () => {
  const { databaseUrl, rows } = await withSqlite(SHOP);
  const db = undoable(databaseUrl);
  const first = await dumpExactly("sqlite", rows);
  const change = await db.change("DELETE FROM users WHERE id = 1");
  expect([await rows("SELECT id FROM items"), await db.findOutcome(change)]).toEqual([[[103]], "made"]);
  await db.undo(change);
  expect(await dumpExactly("sqlite", rows)).toEqual(first);
});

test("a swap that no spare value could reverse is said to be irreversible", async () => {
  const { databaseUrl } = await withSqlite(`${SHOP}
    CREATE TABLE desks (id INTEGER PRIMARY KEY, owner INTEGER NOT NULL UNIQUE REFERENCES users);
    INSERT INTO desks VALUES (1, 1), (2, 2)`);
  const { effect } = await undoable(databaseUrl).preview(
    "UPDATE desks SET owner = 3 WHERE id = 1; UPDATE desks SET owner = 1 WHERE id = 2; UPDATE desks SET owner = 2 WHERE id = 1",
  );
  expect(effect?.irreversible).toBe("its rows trade unique values in a way that cannot be put back");
});

test("an undo names a changed column that has since been renamed", async () => {
  const { databaseUrl, exec } = await withSqlite(SHOP);
  const db = undoable(databaseUrl);
  const change = await db.change("UPDATE users SET team = 'x' WHERE id = 1");
  await exec("ALTER TABLE users RENAME team TO squad");
  await expect(db.undo(change)).rejects.toThrow("users no longer has the column team");
});
