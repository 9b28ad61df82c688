import { isPlainObject } from "../copy-values.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { checkOptions } from "../request.ts";
import { GATE_OPTIONS, type GateOptions, wrapWithApproval } from "../require-approval.ts";
import { type CallIdentity, describeRefusalForModel, shareApproval } from "./one-approval.ts";
import { combineSignals } from "./signals.ts";

/** The options of `withApproval`, for a framework that does not say which conversation a call belongs to. */
export interface ToolGateOptions<Input, Context> extends GateOptions<[input: Input]> {
  /** Your id for the conversation, which tells calls apart when a model reuses its call ids. */
  conversation?: string | ((context: Context) => string);
}

interface ToolCall<Input, Result> {
  name: string;
  input: Input;
  identity: CallIdentity | undefined;
  signal: AbortSignal | undefined;
  run(approved: Input): Result | PromiseLike<Result>;
  /** Gives the call's outcome when it did not start. `message` is for the model. */
  refuse(message: string, error: unknown): Result;
}

/** Runs one call of a framework's tool after its approval, and at most once, however often the framework tries it. */
export async function gateToolCall<Input, Result>(
  holdpoint: Holdpoint,
  options: GateOptions<[input: Input]>,
  call: ToolCall<Input, Result>,
): Promise<Result> {
  let started = false;
  const start = (approved: unknown): unknown => {
    started = true;
    return call.run(approved as Input);
  };
  const gated = wrapWithApproval(shareApproval(holdpoint, call.identity), start, call.name, {
    args: (input) => (isPlainObject(input) ? input : { input }),
    ...(options as GateOptions),
    signal: combineSignals(options.signal, call.signal),
  });

  try {
    return (await gated(call.input)) as Result;
  } catch (error) {
    // A rejection from inside the tool is another approval's, and part of the tool may have run.
    const message = started ? undefined : describeRefusalForModel(error);
    if (message === undefined) throw error;
    return call.refuse(message, error);
  }
}

/** Checks the options, and parts those of the gate from a function that names a call's conversation. */
export function readToolGateOptions<Input, Context>(
  options: ToolGateOptions<Input, Context>,
): { gate: GateOptions<[input: Input]>; nameConversation: (context: Context) => string | undefined } {
  checkOptions("withApproval", options, [...GATE_OPTIONS, "conversation"]);
  const { conversation, ...gate } = options;
  const nameConversation = (context: Context): string | undefined => {
    const name = typeof conversation === "function" ? conversation(context) : conversation;
    if (conversation === undefined || typeof name === "string") return name;
    throw new TypeError('"conversation" must be a string, or a function that returns one.');
  };
  return { gate, nameConversation };
}
