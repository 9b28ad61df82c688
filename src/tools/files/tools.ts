import { z } from "zod";
import { LIMITS } from "../common/limits.ts";
import { type BundledTool, defineTool, type ResolvedCall, storableText, type ToolCallContext } from "../common/tool.ts";
import { formatBytes, formatCount } from "../common/wording.ts";
import { planDelete } from "./delete.ts";
import { createWorkspaceOpener } from "./in-workspace.ts";
import { listFiles } from "./list.ts";
import { handlePlans } from "./plan-handlers.ts";
import { createFileReachFinder, findLinkedFiles } from "./reach.ts";
import { readFile } from "./read.ts";
import { searchFiles } from "./search.ts";
import { type FileAccess, locatePath } from "./workspace.ts";
import { planWrite } from "./write.ts";

const anyPath = storableText.max(LIMITS.pathLength);
const path = anyPath
  .min(1)
  .refine((text) => !text.endsWith("/"), "ends in a slash, so it names a folder and not a file")
  .describe("The file, relative to the workspace, such as reports/summary.csv.");
const content = storableText
  .refine((text) => Buffer.byteLength(text) <= LIMITS.textFileBytes, `is over ${formatBytes(LIMITS.textFileBytes)}`)
  .describe("The whole new text of the file.");

export function createFileTools(folder: string, offLimits: string[]): BundledTool[] {
  const inWorkspace = createWorkspaceOpener(folder, offLimits);
  const resolved = (args: { path: string }, purpose: FileAccess, call: ToolCallContext): Promise<ResolvedCall> =>
    inWorkspace(async (workspace) => {
      const location = await locatePath(workspace, args.path, purpose);
      const reach = call.wantsReach
        ? await createFileReachFinder(workspace, call.signal)(location, purpose)
        : undefined;
      return { args: { ...args, path: location.path }, reach };
    });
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
        ...(await resolved({ path }, "read", call)),
        ...(await linksOfFound(call)),
      }),
      run: ({ path = "." }, call) => inWorkspace((workspace) => listFiles(workspace, path, call)),
    }),
    defineTool({
      name: "read_file",
      title: "Read a file",
      description: "Returns the text of a file in the workspace. If you do not know its path, use search_files first.",
      input: z.strictObject({ path }),
      resolve: (args, call) => resolved(args, "read", call),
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
    defineTool({
      name: "write_file",
      title: "Write a file",
      description:
        "Creates a text file in the workspace, with any missing folders, or replaces all of an existing one. " +
        "To change part of a file, read it first and send the whole text back.",
      input: z.strictObject({ path, content }),
      resolve: (args, call) => resolved(args, "write", call),
      ...handlePlans(inWorkspace, planWrite),
    }),
    defineTool({
      name: "delete_file",
      title: "Delete a file",
      description: "Permanently deletes one file from the workspace. It takes no wildcards and deletes no folders.",
      input: z.strictObject({ path }),
      resolve: (args, call) => resolved(args, "delete", call),
      ...handlePlans(inWorkspace, planDelete),
    }),
  ];
}
