import type { Recovery } from "../common/tool.ts";
import { createWorkspaceOpener } from "./in-workspace.ts";
import { findOutcome } from "./outcome.ts";
import { handlePlans } from "./plan-handlers.ts";
import { findStepsReach } from "./reach.ts";
import { planUndo } from "./undo.ts";

export function createFileRecovery(folder: string, offLimits: string[]): Recovery {
  const inWorkspace = createWorkspaceOpener(folder, offLimits);
  return {
    undo: {
      resolve: async (args, call) => {
        if (!call.wantsReach) return { args };
        return inWorkspace(async (workspace) => {
          const { steps } = await planUndo(workspace, args, call);
          return { args, reach: await findStepsReach(workspace, steps, call.signal) };
        });
      },
      ...handlePlans(inWorkspace, planUndo),
    },
    findOutcome: (evidence, { signal }) => inWorkspace((workspace) => findOutcome(workspace, evidence, signal)),
  };
}
