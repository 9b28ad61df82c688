import type { Preview } from "../../shared/rules/calls/preview.ts";
import type { Call } from "../common/tool.ts";
import { reachFinder } from "./reach.ts";
import type { Place, Workspace } from "./workspace.ts";

export const CONTENT_WITHHELD: Preview["facts"][number] = {
  label: "Present content",
  value: "not shown, because the policy restricts reading this file",
};

/** Whether a preview must keep to itself what the file now holds. */
export async function isContentWithheld(workspace: Workspace, place: Place, call: Call): Promise<boolean> {
  if (!call.withheld || !place.stats) return false;
  return call.withheld.fileFromPreview(await reachFinder(workspace, call.signal)(place, "read"));
}
