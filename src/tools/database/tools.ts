import { z } from "zod";
import { type ExactNumber, isJsonNumber } from "../../shared/base/exact-number.ts";
import { isJsonObject } from "../../shared/base/json.ts";
import { formatCount } from "../../shared/base/text/wording.ts";
import { LIMITS } from "../common/limits.ts";
import { type BundledTool, defineTool, storableText, type ToolHandlers } from "../common/tool.ts";
import type { PlannedChange } from "./change-plan.ts";
import type { DatabaseSession } from "./common/session.ts";
import type { Database, DatabaseSettings } from "./database.ts";
import { formatQueryResult } from "./results.ts";
import type { RowChangeArgs } from "./row-change.ts";

const number = z.custom<number | ExactNumber>(isJsonNumber).meta({ type: "number" });
const value = z.union([storableText, number, z.boolean(), z.null()], "must be a string, a number, a boolean or null");

function columnValues(description: string, whenEmpty: string): z.ZodType<Record<string, z.infer<typeof value>>> {
  return z
    .preprocess(
      (input, context) => {
        // zod would drop this key, and a `where` with a condition less matches more rows.
        if (isJsonObject(input) && Object.hasOwn(input, "__proto__")) context.addIssue("cannot name __proto__");
        return input;
      },
      z.record(z.string(), value).refine((values) => Object.keys(values).length > 0, whenEmpty),
    )
    .meta({ description, minProperties: 1 });
}

const table = z.string().describe("The table, as describe_db names it.");
const where = columnValues(
  'Columns and the values that they must all equal, such as {"id": 7}. null matches NULL. At least one column.',
  "is empty, which would match every row, so name at least one column",
);
const set = columnValues(
  'Columns and their new values, such as {"status": "shipped"}. Plain values, not SQL. Give JSON as a string.',
  "is empty, so name at least one column to change",
);

/** Opens the database on first use, as the query builder and the drivers would slow every start. */
export function createDatabaseOpener(settings: DatabaseSettings): () => Promise<Database> {
  let opened: Promise<Database> | undefined;
  return () => (opened ??= import("./database.ts").then(({ openDatabase }) => openDatabase(settings)));
}

export function createDatabaseTools(database: () => Promise<Database>): BundledTool[] {
  const read: Database["read"] = async (call, work) => (await database()).read(call, work);
  const planRows = (args: RowChangeArgs) => async (session: DatabaseSession) =>
    (await import("./row-change.ts")).planRowChange(session, args);
  const rowHandlers: Required<ToolHandlers<RowChangeArgs>> = {
    async resolve(args, call) {
      const planned = await read(call, planRows(args));
      return {
        args: planned.args,
        reach: call.wantsReach ? await (await database()).resolveChange(planned, call) : undefined,
      };
    },
    preview: async (args, call) => (await database()).previewChange(planRows(args), call),
    run: async (args, call) => (await database()).runChange(planRows(args), call),
  };
  const planSql = (text: string): PlannedChange => ({ statements: [{ text, parameters: [] }], pinsClock: true });

  return [
    defineTool({
      name: "describe_db",
      title: "Describe the database",
      description:
        "Gives the database's SQL dialect, and its tables with their rough sizes. Call it first, with no arguments. " +
        "With `table` or `search`, it gives columns, keys, enums, indexes, triggers and comments.",
      input: z.strictObject({
        table: storableText.max(LIMITS.searchLength).optional().describe("One table or view to describe in full."),
        search: storableText
          .max(LIMITS.searchLength)
          .optional()
          .describe("Words to find in the names of tables and columns, and in comments."),
        offset: z.int().min(0).optional().describe("The `next_offset` of a reply that was cut."),
      }),
      resolve: async (args) => ({ args, reach: {} }),
      run: (args, call) =>
        read(call, async (session) => (await import("./describe-database.ts")).describeDatabase(session, args), {
          isUrgent: true,
        }),
    }),
    defineTool({
      name: "query_db",
      title: "Query the database",
      description:
        `Runs one read-only SELECT (WITH is allowed) and returns up to ${formatCount(LIMITS.queryRows, "row")} as JSON. ` +
        "It also runs EXPLAIN of a SELECT, SHOW on Postgres, and a PRAGMA that reads on SQLite. " +
        "It cannot change anything: use change_db for that.",
      input: z.strictObject({
        sql: storableText
          .max(LIMITS.sqlLength)
          .describe("One SELECT statement, in the dialect that describe_db names."),
      }),
      resolve: async (args, call) => ({
        args,
        reach: call.wantsReach ? await read(call, (session) => session.findQueryReach(args.sql)) : undefined,
      }),
      run: ({ sql }, call) => read(call, async (session) => formatQueryResult(await session.select(sql))),
    }),
    defineTool({
      name: "change_db",
      title: "Change the database",
      description:
        "Runs one or more SQL statements that change rows or the schema, all in one transaction. Put all the " +
        "statements of one chore in one call, and leave out BEGIN and COMMIT. The change is rehearsed first, and " +
        "people approve its measured effect. It returns counts and no rows: use query_db to read.",
      input: z.strictObject({
        sql: storableText
          .max(LIMITS.sqlLength)
          .describe("The statements, separated by semicolons, in the dialect that describe_db names."),
      }),
      resolve: async (args, call) => ({
        args,
        reach: call.wantsReach ? await (await database()).resolveChange(planSql(args.sql), call) : undefined,
      }),
      preview: async ({ sql }, call) => (await database()).previewChange(planSql(sql), call),
      run: async ({ sql }, call) => (await database()).runChange(planSql(sql), call),
    }),
    defineTool({
      name: "update_db",
      title: "Update database rows",
      description:
        "Sets columns in every row of a table that matches `where`. Only equality is supported: " +
        "use change_db for any other condition, or to compute a value.",
      input: z.strictObject({ table, where, set }),
      ...rowHandlers,
    }),
    defineTool({
      name: "delete_db_record",
      title: "Delete database rows",
      description:
        "Deletes every row of a table that matches `where`, and any rows that foreign keys cascade to. " +
        "Only equality is supported: use change_db for any other condition.",
      input: z.strictObject({ table, where }),
      ...rowHandlers,
    }),
  ];
}
