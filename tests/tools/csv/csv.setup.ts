import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { META_READ_LIMITS, PREVIEW_TOOL } from "../../../src/shared/rules/calls/bundled-tools.ts";
import { put } from "../../support/tools.ts";
import type { WithDatabase } from "../databases.ts";

/** A database whose tools have an empty workspace. */
export async function withWorkspace(withDatabase: WithDatabase, schema: string) {
  const database = await withDatabase(schema);
  const { tools } = database;
  const workspace = join(database.folder, "workspace");
  rmSync(workspace, { recursive: true, force: true });
  mkdirSync(workspace);
  const write = (content: string | Buffer, path = "a.csv") => put(workspace, { [path]: content });
  return {
    ...database,
    write,
    read: (path = "a.csv") => readFileSync(join(workspace, path), "utf8"),
    approve: async (tool: string, args) => tools.text(tool, args, (await tools.preview(tool, args)).digest),
    refusal(table: string, content: string) {
      write(content);
      return tools.previewError("import_csv", { path: "a.csv", table });
    },
    async previewUnder(rule: string, tool: string, args) {
      const _meta = { [META_READ_LIMITS]: { text: `rules: [${rule}]`, approvers: [], heldBy: [] } };
      return JSON.stringify(await tools.client.callTool({ name: PREVIEW_TOOL, arguments: { tool, args }, _meta }));
    },
  };
}
