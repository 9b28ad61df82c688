import { type JsonObject, parseJsonOrThrow, writeJson } from "../../base/json.ts";
import { holdsExactNumber, replaceExactNumbers } from "../../base/json-numbers.ts";
import type { Approval, GatedCall } from "../approvals/approval.ts";
import type { TracedStep } from "./step.ts";

// Release 779c135 rounds a long number as it reads a record, and would then show, sign and send the rounded call. So such
// arguments are stored as text, which it leaves alone. In their place it finds the digits as strings, for a tool that
// does not exist.

const UNKNOWN_TO_OLDER = " (needs a newer Holdpoint)";

type Stored<T> = T & { exactArgs?: string; exactTool?: string };

function storeArgs<T extends { args: JsonObject }>(holder: T): Stored<T> {
  if (!holdsExactNumber(holder.args)) return holder;
  return { ...holder, args: replaceExactNumbers(holder.args, String), exactArgs: writeJson(holder.args) };
}

function readArgs<T extends { args: JsonObject }>(stored: Stored<T>): T {
  if (stored.exactArgs === undefined && stored.exactTool === undefined) return stored;
  const { exactArgs, exactTool, ...rest } = stored;
  return {
    ...rest,
    ...(exactArgs && { args: parseJsonOrThrow(exactArgs) }),
    ...(exactTool && { tool: exactTool }),
  } as T;
}

function hideTool(call: GatedCall): Stored<GatedCall> {
  return { ...call, tool: call.tool + UNKNOWN_TO_OLDER, exactTool: call.tool };
}

/** Applies `change` to the approval's call, and to each edit that waits. */
function mapArgs(approval: Approval, change: <T extends { args: JsonObject }>(holder: T) => T): Approval {
  const { request, edit, deferred } = approval;
  if (!("call" in request)) return approval;
  const call = change(request.call);
  if (call === request.call && !edit && !deferred) return approval;
  return {
    ...approval,
    request: { ...request, call },
    ...(edit && { edit: change(edit) }),
    ...(deferred && { deferred: deferred.map((action) => (action.type === "edit" ? change(action) : action)) }),
  };
}

export const storedApproval = {
  write(approval: Approval): Approval {
    const stored = mapArgs(approval, storeArgs);
    const { request, edit, deferred = [] } = stored;
    // An API caller runs its own action, and the policy must go on judging that by its name.
    if (stored === approval || !("call" in request) || request.kind === "external") return stored;
    const isExact = [request.call, edit, ...deferred].some((holder) => holder && "exactArgs" in holder);
    return isExact ? { ...stored, request: { ...request, call: hideTool(request.call) } } : stored;
  },
  read: (stored: Approval): Approval => mapArgs(stored, readArgs),
};

export const storedStep = {
  write(step: TracedStep): TracedStep {
    if (step.type !== "order" || !holdsExactNumber(step.order.call.args)) return step;
    return { ...step, order: { ...step.order, call: hideTool(storeArgs(step.order.call)) } };
  },
  read: (step: TracedStep): TracedStep =>
    step.type === "order" ? { ...step, order: { ...step.order, call: readArgs(step.order.call) } } : step,
};
