import { HoldpointError } from "../../shared/base/errors.ts";
import type { Json } from "../../shared/base/json.ts";
import type { Recovery } from "../common/tool.ts";
import type { ChangePlan } from "./change-plan.ts";
import type { Database } from "./database.ts";

/** An undo is a plan like any other, so it is rehearsed, measured and bound in the same way. */
export function createDatabaseRecovery(database: () => Promise<Database>): Recovery {
  const plan =
    (saved: Json[]): ChangePlan =>
    async ({ rowStore }) =>
      (await import("./undo/plan-undo.ts")).planUndo(rowStore, saved);
  return {
    undo: {
      resolve: async (args, call) => ({
        args,
        reach: call.wantsReach ? await (await database()).resolveChange(plan(args.saved), call) : undefined,
      }),
      preview: async ({ saved }, call) => (await database()).previewChange(plan(saved), call).catch(explainRefusal),
      run: async ({ saved }, call) => (await database()).runChange(plan(saved), call).catch(explainRefusal),
    },
    async findOutcome(evidence, call) {
      const { findOutcome } = await import("./undo/outcome.ts");
      return (await database()).read(call, ({ rowStore }) => findOutcome(rowStore, evidence));
    },
  };
}

function explainRefusal(error: unknown): never {
  if (!(error instanceof HoldpointError && error.message.startsWith("The database refused"))) throw error;
  throw new HoldpointError(`The change cannot be undone as the rows are now. ${error.message}`);
}
