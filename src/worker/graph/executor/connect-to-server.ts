import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import type { ToolConnection } from "../../mcp/common/toolbox.ts";
import type { RunContext } from "../state/context.ts";
import { hasDefinitionChanged } from "../steps/definitions.ts";

/** For how long one reading of a server's tools serves the approved calls of a batch. */
const FRESH_LIST_MS = 2000;
/** How long a worker that is stopping still waits for a connection. */
const STOPPING_GRACE_MS = 2000;

/** Whether the tool differs from what people were shown, by a fresh list of its server's tools. */
export async function isRedefined(tool: string, approval: Approval, context: RunContext): Promise<boolean> {
  if (!showedDefinition(approval)) return false;
  const connection = await connectToServer(tool, approval, context);
  if ("fault" in connection) return false;
  connection.close();
  return hasDefinitionChanged(approval.request, connection.tool);
}

function showedDefinition({ request }: Approval): boolean {
  return "call" in request && request.definition !== undefined;
}

/** Nothing is claimed yet, so a cancellation or a shutdown can end the wait. */
export async function connectToServer(
  tool: string,
  approval: Approval | undefined,
  context: RunContext,
  freshMs = FRESH_LIST_MS,
): Promise<ToolConnection | { fault: string }> {
  const { toolbox, cancelled, stopping } = context;
  const giveUp = new AbortController();
  const watch = setInterval(() => stopping.aborted && giveUp.abort(), STOPPING_GRACE_MS);
  const listedAfter =
    approval && showedDefinition(approval) ? Math.max(approval.verdict?.at ?? 0, Date.now() - freshMs) : 0;
  const connection = await toolbox.connect(tool, AbortSignal.any([cancelled, giveUp.signal]), listedAfter);
  clearInterval(watch);
  if (!("fault" in connection)) return connection;
  cancelled.throwIfAborted();
  if (stopping.aborted) throw new RetryLater(0, "this worker is stopping");
  return connection;
}
