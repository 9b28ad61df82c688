import { z } from "zod";
import { LIMITS } from "../common/limits.ts";
import {
  type BundledTool,
  defineTool,
  parseToolInput,
  type ResolvedCall,
  type ToolCallContext,
} from "../common/tool.ts";
import { anyPath, filePath, fileText } from "./arguments.ts";
import { planDelete } from "./plans/delete.ts";
import { planDeleteFolder } from "./plans/delete-folder.ts";
import { planEdit } from "./plans/edit.ts";
import { planMove } from "./plans/move.ts";
import { planWrite } from "./plans/write.ts";
import { findTreeReach } from "./steps/change-reach.ts";
import { afterEarlierCalls } from "./steps/earlier-calls.ts";
import { handlePlans, type Planner } from "./steps/plan-handlers.ts";
import type { InWorkspace } from "./workspace/in-workspace.ts";
import { resolveFileCall } from "./workspace/reach.ts";
import { locatePath, type Workspace } from "./workspace/workspace.ts";

interface ChangeTool<Args> {
  name: string;
  title: string;
  description: string;
  input: z.ZodType<Args>;
  resolve(workspace: Workspace, args: Args, call: ToolCallContext): Promise<ResolvedCall>;
  plan: Planner<Args>;
}

const edit = z.strictObject({
  old: fileText.min(1).describe("Text that occurs exactly once in the file. Include enough around it to make it so."),
  new: fileText.describe("The text that takes its place."),
});

export function createChangeTools(inWorkspace: InWorkspace): BundledTool[] {
  const planners = new Map<string, Planner<unknown>>();
  const inWorkspaceAtTurn = afterEarlierCalls(inWorkspace, planners);
  const define = <Args>({ resolve, plan, ...listing }: ChangeTool<Args>): BundledTool => {
    const { name, input } = listing;
    planners.set(name, async (workspace, args, call) => plan(workspace, parseToolInput(name, input, args), call));
    return defineTool({
      ...listing,
      resolve: (args, call) => inWorkspaceAtTurn(call)((workspace) => resolve(workspace, args, call)),
      ...handlePlans(inWorkspace, plan, inWorkspaceAtTurn),
    });
  };

  return [
    define({
      name: "write_file",
      title: "Write a file",
      description:
        "Creates a text file in the workspace, with any missing folders, or replaces all of an existing one, as UTF-8. " +
        "To change part of a file, use edit_file, which keeps its encoding and line ends.",
      input: z.strictObject({ path: filePath, content: fileText.describe("The whole new text of the file.") }),
      resolve: (workspace, args, call) => resolveFileCall(workspace, args, "write", call),
      plan: planWrite,
    }),
    define({
      name: "edit_file",
      title: "Edit a file",
      description:
        "Replaces pieces of text in a file, and keeps every other byte. The edits are made in order, all or none. " +
        "Write line ends as \\n: the file keeps its own.",
      input: z.strictObject({ path: filePath, edits: z.array(edit).min(1).max(LIMITS.edits) }),
      resolve: (workspace, args, call) => resolveFileCall(workspace, args, "write", call),
      plan: planEdit,
    }),
    define({
      name: "move_file",
      title: "Move a file or folder",
      description: "Moves or renames a file or a folder, and makes any missing folders. It never overwrites anything.",
      input: z.strictObject({
        from: anyPath.min(1).describe("The file or folder, relative to the workspace."),
        to: anyPath
          .min(1)
          .refine((text) => !text.endsWith("/"), "ends in a slash, but must end in the name that it is to have")
          .describe("Its whole new path, with its own name at the end, such as archive/summary.csv."),
      }),
      async resolve(workspace, args, { wantsReach, signal }) {
        const from = await locatePath(workspace, args.from, "delete");
        const to = await locatePath(workspace, args.to, "delete");
        const reach = wantsReach ? await findTreeReach(workspace, from, to, signal) : undefined;
        return { args: { from: from.path, to: to.path }, reach };
      },
      plan: planMove,
    }),
    define({
      name: "delete_file",
      title: "Delete a file",
      description: "Deletes one file from the workspace. It takes no wildcards. For a folder, use delete_folder.",
      input: z.strictObject({ path: filePath }),
      resolve: (workspace, args, call) => resolveFileCall(workspace, args, "delete", call),
      plan: planDelete,
    }),
    define({
      name: "delete_folder",
      title: "Delete a folder",
      description: "Deletes one folder from the workspace, with all that it holds. It takes no wildcards.",
      input: z.strictObject({ path: anyPath.min(1).describe("The folder, relative to the workspace.") }),
      async resolve(workspace, { path }, { wantsReach, signal }) {
        const folder = await locatePath(workspace, path, "delete");
        const reach = wantsReach ? await findTreeReach(workspace, folder, undefined, signal) : undefined;
        return { args: { path: folder.path }, reach };
      },
      plan: planDeleteFolder,
    }),
  ];
}
