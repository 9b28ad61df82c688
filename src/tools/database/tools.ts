import { z } from "zod";
import { isJsonObject } from "../../shared/base/json.ts";
import { LIMITS } from "../common/limits.ts";
import { type BundledTool, defineTool, storableText } from "../common/tool.ts";
import { formatCount } from "../common/wording.ts";
import type { Database } from "./database.ts";

const number = z
  .number()
  .refine(
    (value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER,
    "is too large for JSON to carry exactly, so pass it as a string",
  );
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

export function createDatabaseTools(databaseUrl: string, timeLimitMs: number): BundledTool[] {
  // Loaded on first use: the query builder and the drivers would slow every start.
  let opened: Promise<Database> | undefined;
  const database = (): Promise<Database> => {
    opened ??= import("./database.ts").then(({ openDatabase }) => openDatabase(databaseUrl, timeLimitMs));
    return opened;
  };
  return [
    defineTool({
      name: "describe_db",
      title: "Describe the database",
      description: "Gives the database's SQL dialect, and its tables and views with their columns. Call it first.",
      input: z.strictObject({}),
      resolve: async (args) => ({ args, reach: {} }),
      run: async (_, call) => (await database()).describe(call),
    }),
    defineTool({
      name: "query_db",
      title: "Query the database",
      description:
        `Runs one read-only SELECT (WITH is allowed) and returns up to ${formatCount(LIMITS.queryRows, "row")} as JSON. ` +
        "It cannot change anything: use update_db or delete_db_record for that.",
      input: z.strictObject({
        sql: storableText
          .max(LIMITS.sqlLength)
          .describe("One SELECT statement, in the dialect that describe_db names."),
      }),
      resolve: async (args, call) => ({
        args,
        reach: call.wantsReach ? await (await database()).reachOfQuery(args.sql, call) : undefined,
      }),
      run: async ({ sql }, call) => (await database()).query(sql, call),
    }),
    defineTool({
      name: "update_db",
      title: "Update database rows",
      description:
        "Sets columns in every row of a table that matches `where`. Only equality is supported: " +
        "for other conditions, find the rows with query_db and then name each by its primary key.",
      input: z.strictObject({ table, where, set }),
      resolve: async (args, call) => (await database()).resolve(args, call),
      preview: async (args, call) => (await database()).preview(args, call),
      run: async (args, call) => (await database()).change(args, call),
    }),
    defineTool({
      name: "delete_db_record",
      title: "Delete database rows",
      description:
        "Permanently deletes every row of a table that matches `where`, and any rows that foreign keys cascade to. " +
        "Only equality is supported: for other conditions, find the rows with query_db and name each by its primary key.",
      input: z.strictObject({ table, where }),
      resolve: async (args, call) => (await database()).resolve(args, call),
      preview: async (args, call) => (await database()).preview(args, call),
      run: async (args, call) => (await database()).change(args, call),
    }),
  ];
}
