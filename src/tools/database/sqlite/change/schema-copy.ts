import { HoldpointError } from "../../../../shared/base/errors.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import { unquote } from "../quoting.ts";
import type { Schema, SchemaEntry } from "../schema.ts";
import { tokenizeSql } from "../tokens.ts";

/**
 * An empty database with the part of the schema that these texts can reach. A statement that depends on an earlier
 * one's change of schema is compiled there, so that nothing has to run on the real one.
 */
export async function copySchema(
  connection: SqliteConnection,
  schema: Schema,
  texts: string[],
): Promise<SqliteConnection> {
  const copy = connection.openScratch();
  await copy.send("run", "PRAGMA foreign_keys = ON");
  const related = findRelated(schema, texts);
  for (const entry of schema.entries) {
    if (!related.has(lowerAscii(entry.table)) || !entry.definition || entry.type === "shadow") continue;
    await copy.send("run", entry.definition).catch((error: unknown) => {
      // It needs an extension that we lack, or is SQLite's own. A statement that uses it will not compile.
      if (!(error instanceof HoldpointError && error.message.startsWith("The database refused"))) throw error;
    });
  }
  return copy;
}

/** The names of the tables and views that the texts mention, of those that they mention, and of their child tables. */
function findRelated({ entries }: Schema, texts: string[]): Set<string> {
  const neighbours = new Map<string, SchemaEntry[]>();
  for (const entry of entries) {
    const words = /references/i.test(entry.definition) ? listWords(entry.definition) : [];
    const parents = words.filter((_, at) => words[at - 1] === "references");
    for (const name of new Set([entry.name, entry.table, ...parents].map(lowerAscii))) {
      if (!neighbours.get(name)?.push(entry)) neighbours.set(name, [entry]);
    }
  }
  const names = new Set(texts.flatMap(listWords));
  for (const name of names) {
    for (const { definition } of neighbours.get(name) ?? []) for (const word of listWords(definition)) names.add(word);
  }
  return names;
}

function listWords(text: string): string[] {
  return tokenizeSql(text).map(([token]) => lowerAscii(unquote(token)));
}
