import { shareApproval } from "../adapters/one-approval.ts";
import { combineSignals } from "../adapters/signals.ts";
import { toExactJson } from "../copy-values.ts";
import type { AnyArguments } from "../decorator.ts";
import { ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import type { ApprovedReceipt } from "../receipts.ts";
import { COMMON_OPTIONS, checkOptions, SUBJECT_OPTIONS } from "../request.ts";
import { type GateOptions, wrapWithApproval } from "../require-approval.ts";
import { identifyInNode } from "./identify-call.ts";

interface ApprovalNodeOptions<State, Approved, Rejected>
  extends Omit<GateOptions<[state: State]>, "onApproved" | "onRejected"> {
  action: string;
  /** The part of the state that the later nodes act on. */
  args: (state: State) => object;
  /** Gives the node's result: an update, or a `Command`. Default: no update. */
  approved?: (receipt: ApprovedReceipt, state: State) => Approved;
  /** The same for a rejection. Default: the error is thrown, so that the graph cannot run on by mistake. */
  rejected?: (error: ApprovalRejected, state: State) => Rejected;
}

/** A LangGraph node that waits for an approval of what is in the state. */
export function approvalNode<State = AnyArguments[number], Approved = Record<never, never>, Rejected = never>(
  holdpoint: Holdpoint,
  options: ApprovalNodeOptions<State, Approved, Rejected>,
): (state: State, config?: { signal?: AbortSignal }) => Promise<Approved | Rejected> {
  checkOptions("approvalNode", options, [...SUBJECT_OPTIONS, ...COMMON_OPTIONS, "approved", "rejected"]);
  const { approved = () => ({}) as Approved, rejected, ...asking } = options;
  if (!asking.action || !asking.args) throw new TypeError('approvalNode needs the options "action" and "args".');

  return async (state, config) => {
    let receipt: ApprovedReceipt;
    const call = identifyInNode([asking.action, toExactJson(asking.args(state), "args")], config);
    const goOn = (): Approved => {
      call?.markStarted();
      return approved(receipt, state);
    };
    const pass = wrapWithApproval(shareApproval(holdpoint, call?.identity), goOn, asking.action, {
      ...(asking as GateOptions),
      // The graph goes on with the state itself and not with a copy, so that is what must not change.
      args: () => asking.args(state),
      signal: combineSignals(asking.signal, config?.signal),
      onApproved: (given) => {
        receipt = given;
      },
    });

    try {
      return (await pass(state)) as Approved;
    } catch (error) {
      if (rejected && error instanceof ApprovalRejected) return rejected(error, state);
      throw error;
    }
  };
}
