import { z } from "zod";
import { tableNameSchema } from "./reach.ts";

/** The rows of one table that change in one way, for one cause. */
const rowChange = z.object({
  /** A partition's rows are counted under its parent. */
  table: tableNameSchema,
  action: z.enum(["insert", "update", "delete"]),
  cause: z.enum(["statement", "cascade", "trigger"]),
  /** Net rows: one that is updated twice counts once, and one that keeps its values does not count. */
  count: z.number(),
  /** The rows could not be found. `count` is the number of writes, which may be higher than that of rows. */
  upTo: z.literal(true).optional(),
  /** For an update, the columns that change. */
  columns: z.array(z.string()).optional(),
  /** The columns whose new values are made as the call runs, such as ids and times. Those values are not compared. */
  runTimeColumns: z.array(z.string()).optional(),
  /** Those of them that follow the clock. They are compared but for that: `now() + 7 days` must stay 7 days ahead. */
  clockColumns: z.array(z.string()).optional(),
  /** The columns that kept changing while the call waited, and are no longer compared. */
  busyColumns: z.array(z.string()).optional(),
  /** A checksum of each column's values, by which the tool's next preview finds the busy ones. Never shown. */
  checksums: z.array(z.tuple([z.string(), z.number()])).optional(),
});

const fileChange = z.object({
  path: z.string(),
  action: z.enum(["create", "update", "delete", "move"]),
  /** Where a move puts it. */
  to: z.string().optional(),
  /** It is a folder. What it holds is listed too. */
  folder: z.literal(true).optional(),
  bytes: z.number().optional(),
  /** For an export, how many rows its query gave in the preview. */
  exportedRows: z.number().optional(),
});

/**
 * What a call of a bundled tool will change. The policy judges it, the card shows it, and the preview's digest binds
 * it. It holds names and counts. The values themselves are in the preview's parts, where they are masked.
 */
export const effectSchema = z.object({
  /** If it is unmeasured, the tables that its statements name, each with the database's estimate or 0. */
  rows: z.array(rowChange),
  /** Each is a phrase, such as "Adds the column tier to users". */
  schemaChanges: z.array(z.object({ text: z.string(), table: tableNameSchema.optional() })),
  files: z.array(fileChange),
  /** Sentences on what an expert would point out before it runs. */
  warnings: z.array(z.string()),
  /** Sentences of less weight, such as that the rehearsal left a gap in a sequence. */
  notes: z.array(z.string()),
  /** The time that the clock stands for in the conditions of its statements, if they read it. */
  pinnedClock: z.string().optional(),
  /** Why it was not rehearsed: a clause, such as "the function archive runs SQL from a string". */
  unmeasured: z.string().optional(),
  /** Why it cannot be undone: a clause, such as "it changes the schema". */
  irreversible: z.string().optional(),
  /** For how long after the call it can be undone. The worker sets it, unless the effect is irreversible. */
  undoWindowMs: z.number().optional(),
});

export type Effect = z.infer<typeof effectSchema>;
export type RowChange = Effect["rows"][number];
export type FileChange = Effect["files"][number];
export type SchemaChange = Effect["schemaChanges"][number];

export function emptyEffect(): Effect {
  return { rows: [], schemaChanges: [], files: [], warnings: [], notes: [] };
}

export function countRows({ rows }: Effect, action?: RowChange["action"]): number {
  return rows.reduce((sum, change) => sum + (!action || change.action === action ? change.count : 0), 0);
}
