import type { InferToolInput, ModelMessage, Tool } from "ai";
import { gateToolCall, readToolGateOptions, type ToolGateOptions } from "../adapters/gate-tool-call.ts";
import { HoldpointError } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { identifyCall } from "./identify-call.ts";

/** What versions 6 and 7 both give to `execute`. */
interface Execution {
  toolCallId: string;
  messages: ModelMessage[];
  abortSignal?: AbortSignal;
}
type ExecutionOf<Gated extends Tool> = Parameters<NonNullable<Gated["execute"]>>[1];
type Execute = (input: unknown, execution: Execution) => unknown;

/**
 * Wraps a tool so that each call runs only after its own approval, and once, however often its messages are resumed. A
 * model gets a rejection as the call's error. A tool does not know its own name, so `action` is required.
 */
export function withApproval<Gated extends Tool>(
  holdpoint: Holdpoint,
  tool: Gated,
  options: ToolGateOptions<InferToolInput<Gated>, ExecutionOf<Gated>> & { action: string },
): Gated {
  if (typeof tool?.execute !== "function")
    throw new TypeError("withApproval takes one tool that has an execute function. Only that can be held back.");
  if (!options?.action)
    throw new TypeError('A tool of the AI SDK does not know its name. Give it as the "action" option.');
  const { gate, nameConversation } = readToolGateOptions(options as ToolGateOptions<unknown, Execution>);
  const inner = tool.execute as Execute;

  const start: Execute = (input, execution) => {
    const { toolCallId, messages, abortSignal } = execution ?? {};
    return gateToolCall(holdpoint, gate, {
      name: options.action,
      input,
      identity: toolCallId ? [nameConversation(execution), identifyCall(toolCallId, input, messages)] : undefined,
      signal: abortSignal,
      run: (approved) => inner.call(tool, approved, execution),
      refuse(message, cause) {
        throw new HoldpointError(message, { cause });
      },
    });
  };

  // The framework looks at what `execute` returns at once, which is before the tool may be called to find that out.
  const isStreaming = Object.prototype.toString.call(inner) === "[object AsyncGeneratorFunction]";
  const execute: Execute = isStreaming
    ? async function* (input, execution) {
        yield* (await start(input, execution)) as AsyncIterable<unknown>;
      }
    : async (input, execution) => finalOutput(await start(input, execution));
  return { ...tool, execute };
}

async function finalOutput(result: unknown): Promise<unknown> {
  if (typeof result !== "object" || result === null || !(Symbol.asyncIterator in result)) return result;
  let last: unknown;
  for await (last of result as AsyncIterable<unknown>);
  return last;
}
