import { expect } from "vitest";
import type { PendingCommit } from "../../src/tools/common/tool.ts";
import { openDatabase } from "../../src/tools/database/database.ts";
import { createDatabaseRecovery } from "../../src/tools/database/recovery.ts";

/** Makes changes and undoes them as a worker would: previewed, bound to the preview, and saved as JSON. */
export function undoable(url: string) {
  const database = openDatabase({ url, timeLimitMs: 60_000, rehearsalMs: 50_000, harmlessFunctions: [] });
  const recovery = createDatabaseRecovery(async () => database);
  const call = { signal: new AbortController().signal };
  const plan = (text: string) => ({ statements: [{ text, parameters: [] }] });

  async function commit(preview, run, meanwhile?: (pending: PendingCommit) => Promise<void>) {
    let pending: PendingCommit | undefined;
    const beforeCommit = async (given: PendingCommit) => {
      pending = JSON.parse(JSON.stringify(given)) as PendingCommit;
      await meanwhile?.(pending);
    };
    await run({ ...call, expect: preview.digest, shown: JSON.parse(JSON.stringify(preview.effect)), beforeCommit });
    expect(pending?.undo === undefined).toBe(preview.effect.irreversible !== undefined);
    return { ...(pending as PendingCommit), effect: preview.effect, parts: preview.parts };
  }
  const preview = (sql: string) => database.previewChange(plan(sql), call);
  const savedOf = (changes) => ({ saved: changes.map(({ undo }) => undo) });
  const previewUndo = (...changes) => recovery.undo.preview(savedOf(changes), call);
  const runUndo = (shown, ...changes) => commit(shown, (bound) => recovery.undo.run(savedOf(changes), bound));
  return {
    preview,
    change: async (sql: string, meanwhile?: (pending: PendingCommit) => Promise<void>) =>
      commit(await preview(sql), (bound) => database.runChange(plan(sql), bound), meanwhile),
    previewUndo,
    runUndo,
    /** The latest first. */
    undo: async (...changes) => runUndo(await previewUndo(...changes), ...changes),
    reachOfUndo: async (...changes) =>
      (await recovery.undo.resolve(savedOf(changes), { ...call, wantsReach: true })).reach,
    findOutcome: ({ evidence }: PendingCommit) => recovery.findOutcome(evidence, call),
  };
}

/** Every row of every table, in a form that tells all values apart. On SQLite, that includes the rowids. */
export async function dumpExactly(dialect: string, rows: (sql: string) => Promise<unknown[][]>, except: string[] = []) {
  const listed = await rows(
    dialect === "sqlite"
      ? "SELECT name, wr FROM pragma_table_list WHERE schema = 'main' AND type IN ('table', 'virtual') AND name NOT GLOB 'sqlite_*' ORDER BY 1"
      : "SELECT oid::regclass::text FROM pg_class WHERE relkind = 'r' AND oid >= 16384 ORDER BY 1",
  );
  const dump = {};
  for (const [name, withoutRowid] of listed.filter(([name]) => !except.includes(String(name)))) {
    let query = `SELECT ROW(t.*)::text FROM ONLY ${name} AS t`;
    if (dialect === "sqlite") {
      const columns = [
        ...(withoutRowid ? [] : ["_rowid_"]),
        ...(await rows(`SELECT name FROM pragma_table_xinfo('${name}') WHERE hidden <> 1`)).flat(),
      ];
      const cells = columns.map(
        (each) => `typeof("${each}"), iif(typeof("${each}") IN ('text', 'blob', 'integer'), hex("${each}"), "${each}")`,
      );
      query = `SELECT ${cells} FROM "${name}"`;
    }
    dump[String(name)] = (await rows(query)).map(String).sort();
  }
  return dump;
}
