import type { Preview } from "../../../shared/rules/calls/preview.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { createFileReachFinder } from "./reach.ts";
import type { Workspace, WorkspacePath } from "./workspace.ts";

export const CONTENT_WITHHELD: Preview["facts"][number] = {
  label: "Present content",
  value: "not shown, because the policy restricts reading this file",
};

/** Whether an error that goes back to the planner, with nobody asked, must tell nothing of the file's content. */
export async function isReadingRestricted(
  workspace: Workspace,
  location: WorkspacePath,
  call: ToolCallContext,
): Promise<boolean> {
  return call.readFilter?.restrictsFile(await createFileReachFinder(workspace, call.signal)(location, "read")) ?? false;
}

/** Whether the policy forbids a preview to show the file's present content. */
export async function isContentWithheld(
  workspace: Workspace,
  location: WorkspacePath,
  call: ToolCallContext,
): Promise<boolean> {
  if (!call.readFilter || !location.stats) return false;
  return call.readFilter.hidesFileFromPreview(await createFileReachFinder(workspace, call.signal)(location, "read"));
}
