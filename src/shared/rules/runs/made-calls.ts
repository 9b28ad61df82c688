import type { SavedChange } from "../calls/saved-change.ts";
import type { ExecutionPlan, Step } from "./step.ts";

/** A call that changed something, or may have. */
export interface MadeCall extends Pick<ExecutionPlan, "call" | "approvalId" | "shown"> {
  /** None if it went to another server, or if nobody knows whether it took effect. */
  changes: SavedChange[];
}

/** The calls in a trace that took effect or may have, in order. */
export function listMadeCalls(steps: readonly Step[]): MadeCall[] {
  const made = new Map<number, MadeCall>();
  let order: ExecutionPlan | undefined;
  let position = 0;
  for (const step of steps) {
    if (step.type === "order") order = step.order;
    if (step.type !== "result" && step.type !== "held") continue;
    const { outcome, changes = [] } = step.type === "held" ? step.result : step;
    if (order && !order.call.free && (outcome === "ok" || outcome === "unknown" || changes.length > 0))
      made.set(position, { call: order.call, approvalId: order.approvalId, shown: order.shown, changes });
    if (step.type === "result") [order, position] = [undefined, position + 1];
  }
  return [...made.values()];
}

/** Whether this result stands in for the one that its call gave, which was held for review and never released. */
export function isResultWithheld(result: Step & { type: "result" }, steps: readonly Step[]): boolean {
  if (result.outcome === "ok" || result.outcome === "tool_error") return false;
  const before = steps.slice(0, steps.indexOf(result));
  return before.findLast(({ type }) => type === "held" || type === "result")?.type === "held";
}
