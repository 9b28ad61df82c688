import { z } from "zod";
import { formatCount } from "../../shared/base/text/wording.ts";
import { LIMITS } from "../common/limits.ts";
import { type BundledTool, defineTool, type ResolvedCall, type ToolCallContext } from "../common/tool.ts";
import { anyPath, filePath } from "./arguments.ts";
import { createChangeTools } from "./change-tools.ts";
import { listFiles } from "./reads/list.ts";
import { readFile } from "./reads/read.ts";
import { searchFiles } from "./reads/search.ts";
import { createWorkspaceOpener } from "./workspace/in-workspace.ts";
import { findLinkedFiles, resolveFileCall } from "./workspace/reach.ts";

export function createFileTools(folder: string, offLimits: string[]): BundledTool[] {
  const inWorkspace = createWorkspaceOpener(folder, offLimits);
  const resolved = (args: { path: string }, call: ToolCallContext): Promise<ResolvedCall> =>
    inWorkspace((workspace) => resolveFileCall(workspace, args, "read", call));
  const linksOfFound = async ({ found, signal }: ToolCallContext): Promise<Pick<ResolvedCall, "linkedFiles">> =>
    found ? { linkedFiles: await inWorkspace((workspace) => findLinkedFiles(workspace, found, signal)) } : {};

  return [
    defineTool({
      name: "list_files",
      title: "List files",
      description:
        `Lists the files and folders in the workspace, or under one folder of it, at every depth, with sizes in bytes. ` +
        `After ${formatCount(LIMITS.listedEntries, "item")} the deepest are left out and "truncated" is true.`,
      input: z.strictObject({
        path: anyPath.optional().describe("A folder, relative to the workspace. Leave it out for the whole workspace."),
      }),
      resolve: async ({ path = "." }, call) => ({
        ...(await resolved({ path }, call)),
        ...(await linksOfFound(call)),
      }),
      run: ({ path = "." }, call) => inWorkspace((workspace) => listFiles(workspace, path, call)),
    }),
    defineTool({
      name: "read_file",
      title: "Read a file",
      description: "Returns the text of a file in the workspace. If you do not know its path, use search_files first.",
      input: z.strictObject({ path: filePath }),
      resolve: resolved,
      run: ({ path }) => inWorkspace((workspace) => readFile(workspace, path)),
    }),
    defineTool({
      name: "search_files",
      title: "Search files",
      description:
        "Finds the files in the workspace that have every word of the query in their path or in their text, ignoring " +
        "case. Matches by path come first. Use a few distinctive words; there are no wildcards or patterns.",
      input: z.strictObject({ query: z.string().max(LIMITS.searchLength).describe('Words, such as "march invoice".') }),
      // It names no file. Each one that it comes to is judged as a read.
      resolve: async (args, call) => ({ args, reach: {}, ...(await linksOfFound(call)) }),
      run: ({ query }, call) => inWorkspace((workspace) => searchFiles(workspace, query, call)),
    }),
    ...createChangeTools(inWorkspace),
  ];
}
