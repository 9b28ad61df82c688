import { z } from "zod";
import { formatCount } from "../../shared/base/text/wording.ts";
import { LIMITS } from "../common/limits.ts";
import { type BundledTool, defineTool, storableText, type ToolCallContext } from "../common/tool.ts";
import type { Database } from "../database/database.ts";
import { filePath } from "../files/arguments.ts";
import type { InWorkspace } from "../files/workspace/in-workspace.ts";
import type { Workspace } from "../files/workspace/workspace.ts";

type Handler<Args, T> = (database: Database, workspace: Workspace, args: Args, call: ToolCallContext) => Promise<T>;

const path = filePath.describe("The CSV file, relative to the workspace, such as reports/users.csv.");

export function createCsvTools(database: () => Promise<Database>, inWorkspace: InWorkspace): BundledTool[] {
  // Each is loaded on first use, as the database's code is.
  const handle =
    <Args, T>(load: () => Promise<Handler<Args, T>>) =>
    async (args: Args, call: ToolCallContext): Promise<T> => {
      const [handler, opened] = await Promise.all([load(), database()]);
      return inWorkspace((workspace) => handler(opened, workspace, args, call));
    };
  return [
    defineTool({
      name: "import_csv",
      title: "Import a CSV file",
      description:
        "Inserts all rows of a CSV file in the workspace into an existing table, or none. The header names the columns. " +
        "It takes the file as a spreadsheet saved it, so do not read or rewrite the file first.",
      input: z.strictObject({
        path,
        table: z.string().describe("The table, as describe_db names it."),
        date_order: z
          .enum(["day_first", "month_first"])
          .optional()
          .describe("How to read 01/02/2024. Give it only if a person said so: never guess."),
        decimal_mark: z
          .enum([".", ","])
          .optional()
          .describe("The mark before the decimals. Give it only if a person said so: never guess."),
      }),
      resolve: handle(async () => (await import("./resolve.ts")).resolveImport),
      preview: handle(async () => (await import("./import/import-csv.ts")).previewImport),
      run: handle(async () => (await import("./import/import-csv.ts")).runImport),
    }),
    defineTool({
      name: "export_csv",
      title: "Export a query to a CSV file",
      description:
        `Writes all rows of one SELECT, up to ${formatCount(LIMITS.exportedRows, "row")}, to a CSV file in the workspace. ` +
        "It replaces the file if it exists, and returns only the count.",
      input: z.strictObject({
        sql: storableText
          .max(LIMITS.sqlLength)
          .describe("One SELECT statement, in the dialect that describe_db names."),
        path: path.refine(
          (text) => !/\.(?:xlsx?|ods|tsv|json)$/i.test(text),
          "names another format, so end it in .csv",
        ),
      }),
      resolve: handle(async () => (await import("./resolve.ts")).resolveExport),
      preview: handle(async () => (await import("./export/export-csv.ts")).previewExport),
      run: handle(async () => (await import("./export/export-csv.ts")).runExport),
    }),
  ];
}
