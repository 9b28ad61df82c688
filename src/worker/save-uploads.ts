import { dropTransfer, loadTransfer } from "../shared/operations/runs/file-transfers.ts";
import { SAVE_UPLOAD_TOOL } from "../shared/rules/calls/file-transfer.ts";
import { readTaskContext } from "../shared/rules/runs/step.ts";
import type { RunContext } from "./graph/state/context.ts";

/** Before a run's first plan, moves its attached files from Redis to the workspace. Says why, if one could not be. */
export async function saveUploads({ store, toolbox, recorder }: RunContext): Promise<string | undefined> {
  const { uploads = [] } = readTaskContext(recorder.steps);
  if (uploads.length === 0 || recorder.steps.some(({ type }) => type === "plan")) return undefined;
  await recorder.takeLease();
  let fault: string | undefined;
  for (const { path, transferId } of uploads) {
    if (!fault && !recorder.cancelled.aborted) {
      const content = await loadTransfer(store, transferId);
      const reply = await toolbox.call(SAVE_UPLOAD_TOOL, content === undefined ? { path } : { path, content });
      if (reply.type !== "ok")
        fault = `I could not save ${path}, so I did nothing. ${"text" in reply ? reply.text : ""}`;
    }
    await store.transact(async (tx) => dropTransfer(tx, transferId));
  }
  return fault;
}
