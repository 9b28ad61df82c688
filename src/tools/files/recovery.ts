import type { Recovery } from "../common/tool.ts";
import { planUndo } from "./plans/undo.ts";
import { findStepsReach } from "./steps/change-reach.ts";
import { findOutcome } from "./steps/outcome.ts";
import { handlePlans } from "./steps/plan-handlers.ts";
import { createWorkspaceOpener } from "./workspace/in-workspace.ts";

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
