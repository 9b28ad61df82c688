import type { ApprovalReply, VerifyReply } from "../shared/base/wire/api.ts";
import { ApprovalsApi } from "./approvals-api.ts";
import { type CallOptions, callTool } from "./call-tool.ts";
import { CallsApi } from "./calls-api.ts";
import { toExactJson } from "./copy-values.ts";
import { findDeadline, withDeadline } from "./deadline.ts";
import { type AnyArguments, createDecorator, type Decorator } from "./decorator.ts";
import { ApprovalRejected, ApprovalTimeout } from "./errors.ts";
import { DEFAULT_URL } from "./http-client.ts";
import type { ApprovedReceipt } from "./receipts.ts";
import {
  type Approval,
  type AuthorizeOptions,
  buildApprovalBody,
  COMMON_OPTIONS,
  checkOptions,
  describeWait,
  SUBJECT_OPTIONS,
  toApproval,
  WAIT_OPTIONS,
  type WaitOptions,
} from "./request.ts";
import { type ApprovalCondition, GATE_OPTIONS, type GateOptions, wrapWithApproval } from "./require-approval.ts";

const MAX_EXPIRIES = 10_000;

export interface HoldpointOptions {
  /** Default: `HOLDPOINT_URL`, or else `http://127.0.0.1:3000`. */
  url?: string;
  /** Default: `HOLDPOINT_API_KEY`. */
  apiKey?: string;
  /** For the calls that have none of their own. */
  onPending?: WaitOptions["onPending"];
}

/** Asks people, through a Holdpoint server, before your own code acts. */
export class Holdpoint {
  readonly #approvals: ApprovalsApi;
  readonly #calls: CallsApi;
  readonly #onPending: (approval: Approval) => void;
  /** When the latest approvals that are still to be consumed expire, by their ids. */
  readonly #expiries = new Map<string, number>();

  constructor(options: HoldpointOptions = {}) {
    checkOptions("Holdpoint", options, ["url", "apiKey", "onPending"]);
    const { url = process.env.HOLDPOINT_URL?.trim() || DEFAULT_URL, apiKey = process.env.HOLDPOINT_API_KEY } = options;
    this.#approvals = new ApprovalsApi(url, apiKey?.trim());
    this.#calls = new CallsApi(url, apiKey?.trim());
    this.#onPending = options.onPending ?? printLink;
  }

  /** Opens an approval and returns at once, whatever its status. Go on with `waitFor`, in any process. */
  authorize(options: AuthorizeOptions & { wait: false }): Promise<Approval>;
  /**
   * Opens an approval and waits. It resolves only to a yes whose receipt was verified against the action and arguments.
   * A wait that ends without a verdict withdraws the approval.
   *
   * @throws {ApprovalRejected} if it was denied, expired or was cancelled.
   */
  authorize(options: AuthorizeOptions & { wait?: true }): Promise<ApprovedReceipt>;
  async authorize(options: AuthorizeOptions & { wait?: boolean }): Promise<Approval | ApprovedReceipt> {
    checkOptions("authorize", options, [...SUBJECT_OPTIONS, ...COMMON_OPTIONS, "idempotencyKey", "wait"]);
    const body = buildApprovalBody(options);
    let opened: ApprovalReply | undefined;
    const timedOut = (ms: number): Error => new ApprovalTimeout(ms, opened?.id);
    try {
      return await withDeadline(options, timedOut, async (signal) => {
        opened = await this.#approvals.open(body, options.idempotencyKey, signal, findDeadline(options));
        signal.throwIfAborted();
        if (options.wait === false) return toApproval(opened);
        return this.#noteExpiry(await this.#approvals.waitForReceipt(opened, body, signal, this.#announcer(options)));
      });
    } catch (error) {
      if (opened && !(error instanceof ApprovalRejected)) await this.#approvals.withdraw(opened.id);
      throw error;
    }
  }

  /** Waits for an approval that is open already, as `authorize` does. Giving up leaves it open. */
  async waitFor(id: string, options: WaitOptions = {}): Promise<ApprovedReceipt> {
    checkOptions("waitFor", options, WAIT_OPTIONS);
    const timedOut = (ms: number): Error => new ApprovalTimeout(ms, id);
    return withDeadline(options, timedOut, async (signal) => {
      const opened = await this.#approvals.read(id, signal, findDeadline(options));
      return this.#noteExpiry(await this.#approvals.waitForReceipt(opened, {}, signal, this.#announcer(options)));
    });
  }

  /**
   * Uses an approval up. Of all who try, one succeeds, and only if `args` are those that were approved. While Holdpoint
   * is paused, it waits.
   */
  async consume(id: string, args?: object, options: WaitOptions = {}): Promise<void> {
    checkOptions("consume", options, WAIT_OPTIONS);
    const exact = args === undefined ? undefined : toExactJson(args, "args");
    const timedOut = (ms: number): Error => new ApprovalTimeout(ms, id);
    const retryUntil = this.#expiries.get(id) ?? findDeadline(options);
    await withDeadline(options, timedOut, (signal) =>
      this.#approvals.consume(id, exact, signal, this.#announcer(options), { retryUntil }),
    );
    this.#expiries.delete(id);
  }

  /** Withdraws a pending approval. A verdict is final: after one, this throws an `ApiError` of `already_decided`. */
  async cancel(id: string): Promise<void> {
    await this.#approvals.cancel(id);
  }

  /** Asks the server whether an approval is approved and unexpired. `verifyReceipt` needs no server. */
  async verify(id: string): Promise<VerifyReply> {
    return this.#approvals.verify(id);
  }

  /**
   * Has a worker call one of its tools, behind the gate, and resolves to what the tool said. It needs a key with the
   * `calls` scope. A wait that ends early withdraws the call.
   *
   * @throws {ApprovalRejected} if it was denied, expired or was cancelled.
   * @throws {CallFailed} if there is no such tool, the arguments do not fit, or the tool failed.
   */
  async call(tool: string, args: object = {}, options: CallOptions = {}): Promise<string> {
    checkOptions("call", options, [...WAIT_OPTIONS, "reason", "idempotencyKey"]);
    return callTool(this.#calls, tool, args, { ...options, onPending: options.onPending ?? this.#onPending });
  }

  /** Wraps a function, or decorates a method, so that each call runs only after its own approval. */
  requireApproval<Args extends unknown[] = AnyArguments>(options: GateOptions<Args> = {}): Decorator {
    checkOptions("requireApproval", options, GATE_OPTIONS);
    return createDecorator((target, name) => wrapWithApproval(this, target, name, options as GateOptions));
  }

  /** The same, but a call for which `condition` gives `false` runs without asking the server. */
  requireApprovalIf<Args extends unknown[] = AnyArguments>(
    options: GateOptions<Args> & { condition: ApprovalCondition<Args> },
  ): Decorator {
    checkOptions("requireApprovalIf", options, [...GATE_OPTIONS, "condition"]);
    if (typeof options.condition !== "function")
      throw new TypeError("requireApprovalIf needs a condition: a function.");
    return createDecorator((target, name) => wrapWithApproval(this, target, name, options as GateOptions));
  }

  #noteExpiry(receipt: ApprovedReceipt): ApprovedReceipt {
    this.#expiries.set(receipt.decoded.approval_id, Date.parse(receipt.decoded.expires_at));
    const [oldest = ""] = this.#expiries.keys();
    if (this.#expiries.size > MAX_EXPIRIES) this.#expiries.delete(oldest);
    return receipt;
  }

  #announcer({ onPending = this.#onPending }: WaitOptions): (reply: ApprovalReply) => void {
    return (reply) => onPending(toApproval(reply));
  }
}

function printLink(approval: Approval): void {
  process.stderr.write(`${describeWait(approval)}\n`);
}
