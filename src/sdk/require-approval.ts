import type { JsonObject } from "../shared/base/json.ts";
import { canonicalJson } from "../shared/base/wire/canonical.ts";
import { deepCopy, isPlainObject, toExactJson } from "./copy-values.ts";
import type { AnyArguments, WrappedFunction } from "./decorator.ts";
import { ApprovalRejected, HoldpointError } from "./errors.ts";
import type { ApprovedReceipt } from "./receipts.ts";
import {
  type AuthorizeOptions,
  COMMON_OPTIONS,
  type CommonOptions,
  SUBJECT_OPTIONS,
  type WaitOptions,
} from "./request.ts";

/** The methods of `Holdpoint` that are needed to get an approval and to use it. */
export interface ApprovalClient {
  authorize(options: AuthorizeOptions): Promise<ApprovedReceipt>;
  consume(id: string, args: object, options?: WaitOptions): Promise<void>;
}

type TextOption<Args extends unknown[]> = string | ((...args: Args) => string);
export type ApprovalCondition<Args extends unknown[]> = (...args: Args) => boolean | Promise<boolean>;

export interface GateOptions<Args extends unknown[] = AnyArguments>
  extends CommonOptions,
    Pick<AuthorizeOptions, "tool"> {
  /** Selects the policy's rule. Default: the function's name. */
  action?: string;
  /**
   * The arguments as plain JSON, for the card, `when` and redaction. It must give the same each time it is called.
   * Default: a lone plain object as it is, and otherwise `{ arg1, arg2, … }`.
   */
  args?: (...args: Args) => object;
  title?: TextOption<Args>;
  description?: TextOption<Args>;
  resource?: TextOption<Args>;
  /** Awaited before the function runs. If it throws, the function does not run. */
  onApproved?: (receipt: ApprovedReceipt) => unknown;
  /** Awaited before the error is thrown. */
  onRejected?: (error: ApprovalRejected) => unknown;
}

export const GATE_OPTIONS = [...SUBJECT_OPTIONS, ...COMMON_OPTIONS, "onApproved", "onRejected"];

/** Gets an approval and consumes it. When this resolves, the action may be done once. */
export async function authorizeAndConsume(client: ApprovalClient, options: AuthorizeOptions): Promise<ApprovedReceipt> {
  const args = toExactJson(options.args ?? {}, "args");
  const receipt = await client.authorize({ ...options, args });
  const { signal, timeoutMs, onPending } = options;
  await client.consume(receipt.decoded.approval_id, args, { signal, timeoutMs, onPending });
  options.signal?.throwIfAborted();
  return receipt;
}

/** Wraps `target` so that each call runs only after its own approval. */
export function wrapWithApproval(
  client: ApprovalClient,
  target: WrappedFunction,
  name: string,
  options: GateOptions & { condition?: ApprovalCondition<AnyArguments> },
): WrappedFunction {
  const { action = name, args: show = nameArgumentsByPosition, condition, onApproved, onRejected, ...rest } = options;
  const { title, description, resource, expiresIn = "24h", ...common } = rest;
  if (!action)
    throw new TypeError('This function has no name for the policy to judge it by. Give the "action" option.');
  if (typeof show !== "function") throw new TypeError('"args" must be a function, such as (to) => ({ to }).');

  return async function (...given) {
    const args = deepCopy(given);
    const showArgs = (): JsonObject => toExactJson(show.apply(this, args), "args");
    const write = (text?: TextOption<AnyArguments>): string | undefined =>
      typeof text === "function" ? text.apply(this, args) : text;
    const shown = showArgs();

    // Only `false` itself skips the approval, so that a condition that forgot its `return` does not.
    if ((await condition?.apply(this, args)) !== false) {
      const texts = { title: write(title), description: write(description), resource: write(resource) };
      const receipt = await authorizeAndConsume(client, {
        ...common,
        ...texts,
        action,
        expiresIn,
        args: shown,
      }).catch(async (error) => {
        if (error instanceof ApprovalRejected) await onRejected?.(error);
        throw error;
      });
      await onApproved?.(receipt);
    }

    // An argument that could not be copied may have changed. Nothing is awaited between this check and the call.
    if (canonicalJson(showArgs()) !== canonicalJson(shown)) {
      throw new HoldpointError(
        `${JSON.stringify(action)} was not run: its arguments changed while it waited. Leave them alone until it ends, and have "args" give the same each time.`,
      );
    }
    return target.apply(this, args);
  };
}

function nameArgumentsByPosition(...args: unknown[]): object {
  if (args.length === 1 && isPlainObject(args[0])) return args[0];
  return Object.fromEntries(args.map((value, index) => [`arg${index + 1}`, value]));
}
