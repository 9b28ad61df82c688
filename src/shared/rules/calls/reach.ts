import { z } from "zod";
import { commandSchema } from "./command.ts";

export const tableNameSchema = z.object({
  /** Only on Postgres. */
  schema: z.string().optional(),
  name: z.string(),
  /** The name alone does not find it, because its schema is not on the search path. */
  needsSchema: z.literal(true).optional(),
});

const reachedTable = tableNameSchema.extend({
  access: z.enum(["read", "insert", "update", "delete"]),
  /** The tables that include its rows, because it is their partition, inherits from them or is their shadow table. */
  parents: z.array(tableNameSchema).optional(),
  /** The call's own `where` and `set` apply to it: it is the table that the call names, or a part of that. */
  direct: z.literal(true).optional(),
});

const reachedPath = z.object({
  /** Relative to the workspace, with no symbolic link in it. */
  path: z.string(),
  access: z.enum(["read", "write", "delete"]),
  /** The paths that lead to it through symbolic links. */
  links: z.array(z.string()).optional(),
  /** It is not known to lie in a coding agent's folder, so no rule can let it through. */
  outside: z.literal(true).optional(),
});

/**
 * All that a call of a bundled tool can read or change, by any route. Of other calls, only commands and the files
 * of a coding agent are known.
 */
export const reachSchema = z.object({
  tables: z.array(reachedTable).optional(),
  paths: z.array(reachedPath).optional(),
  /** Why it may reach more tables than these: a clause, such as "the function archive runs SQL from a string". */
  unknownTables: z.string().optional(),
  unknownPaths: z.string().optional(),
  /** The parts of the script in its `command` argument. */
  commands: z.array(commandSchema).optional(),
  /** Set for a coding agent's call: the folder that `paths` are relative to. Empty if it did not say. */
  folder: z.string().optional(),
  /** Where the call runs, if that is not `folder`. */
  workingFolder: z.string().optional(),
  /** Where the script may go from there. */
  otherFolders: z.array(z.string()).optional(),
});

/** A path in a search's or a listing's result that has other names, and what a read of it reaches. */
export const linkedFileSchema = z.object({ path: z.string(), reach: reachSchema });

export type LinkedFile = z.infer<typeof linkedFileSchema>;
export type Reach = z.infer<typeof reachSchema>;
export type TableName = z.infer<typeof tableNameSchema>;
export type ReachedTable = z.infer<typeof reachedTable>;
export type ReachedPath = z.infer<typeof reachedPath>;

/** `schema.table` on Postgres, and `table` on SQLite. */
export function qualifiedTableName({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** As `describe_db` and the `table` argument spell it. */
export function tableNameForTools(table: TableName): string {
  return table.needsSchema ? qualifiedTableName(table) : table.name;
}
