import fc from "fast-check";
import { expect } from "vitest";
import { PREVIEW_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import type { WithDatabase } from "./databases.ts";
import { countDifferences, type Dialect, dump, randomChange } from "./random-database.ts";

/** On random schemas: a rehearsal changes nothing, and the approved call changes exactly what the card counted. */
export async function checkEffectsAgainstDumps(
  dialect: Dialect,
  withDatabase: WithDatabase,
  runs: { seed: number; numRuns: number },
) {
  const { tools, exec, rows } = await withDatabase("SELECT 1");
  const causes = new Set<string>();

  async function clear() {
    if (dialect === "postgres") return exec("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
    const objects = await rows("SELECT type, name FROM sqlite_schema WHERE type <> 'index' ORDER BY type = 'table'");
    await exec(
      `PRAGMA foreign_keys = OFF; ${objects.map(([type, name]) => `DROP ${type} IF EXISTS ${name};`).join("")}`,
    );
    await exec("PRAGMA foreign_keys = ON");
  }
  /** Whether the bare statements fail or change nothing, which is when the tool may refuse them. */
  async function failsOrDoesNothing(sql: string, tables: string[], before: unknown) {
    try {
      await exec(`BEGIN; ${sql}; COMMIT`);
    } catch {
      await exec("ROLLBACK").catch(() => {});
      return true;
    }
    return JSON.stringify(await dump(tables, rows)) === JSON.stringify(before);
  }

  const property = fc.asyncProperty(randomChange(dialect), async ({ schema, sql, tables }) => {
    await clear();
    await exec(`BEGIN; ${schema}; COMMIT`);
    const before = await dump(tables, rows);
    const answer = await tools.call(PREVIEW_TOOL, { tool: "change_db", args: { sql } });
    expect(await dump(tables, rows)).toEqual(before);
    if (answer.outcome !== "ok")
      return void expect(await failsOrDoesNothing(sql, tables, before), answer.text).toBe(true);

    const { effect, digest } = await tools.preview("change_db", { sql });
    expect(effect.unmeasured).toBeUndefined();
    await tools.text("change_db", { sql }, digest);
    const shown: Record<string, number> = {};
    for (const { table, action, count, cause, upTo } of effect.rows) {
      expect(upTo).toBeUndefined();
      shown[`${table.name} ${action}`] = (shown[`${table.name} ${action}`] ?? 0) + count;
      causes.add(cause);
    }
    expect(shown).toEqual(countDifferences(before, await dump(tables, rows)));
  });
  await fc.assert(property, { ...runs, endOnFailure: true });
  expect([...causes].sort()).toEqual(["cascade", "statement", "trigger"]);
}
