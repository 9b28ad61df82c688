import type { JsonObject } from "../../../shared/base/json.ts";
import { type GatedCall, getPreview } from "../../../shared/rules/approvals/approval.ts";
import { haveSameApprovers, MAX_BATCH_CALLS } from "../../../shared/rules/approvals/batch.ts";
import { PREVIEW_TOOL, RESOLVE_TOOL } from "../../../shared/rules/calls/bundled-tools.ts";
import type { BatchedCall, Step } from "../../../shared/rules/runs/step.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";
import { checkProposedCall } from "./check-proposed-call.ts";

/**
 * Characters of JSON: of a batch's records, which one commit stores, and of the earlier calls that go with each
 * rehearsal. The calls beyond these limits get a later card.
 */
const MAX_SIZES = { records: 8_000_000, earlier: 1_000_000 };
const MAX_GATHERING_MS = 120_000;

/**
 * Checks the first open call. If that goes to people, so do the calls after it, for as long as they go to the same
 * people. Each is rehearsed as the earlier ones will leave its target. A call that does not join waits for its turn.
 */
export async function checkProposedCalls(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { recorder } = context;
  const { calls, turnedDown } = progress;
  if (calls.length === 1) return checkProposedCall(currentCall(progress), turnedDown, context);

  const batch: BatchedCall[] = [];
  const earlier: GatedCall[] = [];
  const deadline = performance.now() + MAX_GATHERING_MS;
  const sizes = { records: 0, earlier: 0 };
  let first: Step[] = [];
  for (const proposed of calls.slice(0, MAX_BATCH_CALLS)) {
    context.cancelled.throwIfAborted();
    if (batch.length > 0 && context.stopping.aborted) throw new RetryLater(0, "this worker is stopping");
    const steps = await checkProposedCall(proposed, turnedDown, after(earlier, context));
    const [ruling, wait] = steps.slice(-2);
    const draft = wait?.type === "wait" ? recorder.getDraft(wait.approvalId) : undefined;
    const request = draft?.request;
    if (!draft || request?.kind !== "confirmation" || request.unsteady || ruling?.type !== "ruling") {
      if (batch.length === 0) return steps;
      break;
    }
    sizes.records += JSON.stringify([draft, recorder.hidden]).length;
    if (!batch[0]) first = [ruling];
    else {
      const { gates } = recorder.getDraft(batch[0].approvalId);
      if (!haveSameApprovers(gates, draft.gates) || sizes.records > MAX_SIZES.records) break;
      if (earlier.some((call) => hidesEffectFrom(call, request.call))) break;
    }
    // The next call is checked against all that is hidden so far.
    await recorder.record(steps.slice(0, -2));
    batch.push({ callId: proposed.id, approvalId: draft.id, rule: ruling.rule });
    if (getPreview(draft)?.effect) {
      earlier.push(request.call);
      sizes.earlier += JSON.stringify(request.call.args).length;
    }
    if (sizes.earlier > MAX_SIZES.earlier || performance.now() > deadline) break;
  }
  const approvalId = batch[0]?.approvalId ?? "";
  return [...first, { type: "wait", approvalId, kind: "confirmation", ...(batch.length > 1 && { batch }) }];
}

/** The context in which bundled tools resolve and preview a call as if `calls` had run. */
function after(calls: GatedCall[], context: RunContext): RunContext {
  const { toolbox } = context;
  const earlier = calls.map(({ tool, args }): JsonObject => ({ tool, args }));
  const call: typeof toolbox.call = (name, args, options) =>
    toolbox.call(name, name === PREVIEW_TOOL || name === RESOLVE_TOOL ? { ...args, earlier } : args, options);
  return { ...context, toolbox: { ...toolbox, call } };
}

/** Files and rows are rehearsed apart, so a call that carries data from one to the other cannot be foreseen. */
function hidesEffectFrom(earlier: GatedCall, later: GatedCall): boolean {
  const changedPaths = earlier.effect?.paths.map(({ path }) => path) ?? [];
  if (later.tool === "export_csv" && earlier.effect && changedPaths.length === 0) return true;
  if (![earlier.tool, later.tool].some((tool) => tool === "export_csv" || tool === "import_csv")) return false;
  const laterPaths = [later.args.path, later.args.from, later.args.to].filter((path) => typeof path === "string");
  const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(`${folder}/`);
  return changedPaths.some((changed) => laterPaths.some((path) => isWithin(path, changed) || isWithin(changed, path)));
}
