import { type FunctionTool, invokeFunctionTool, type RunContext } from "@openai/agents-core";
import {
  hasDynamicFunctionToolApprovalPolicy,
  prepareFunctionToolInput,
  setFunctionToolPreparedInput,
} from "@openai/agents-core/utils/internal";
import { gateToolCall, readToolGateOptions, type ToolGateOptions } from "../adapters/gate-tool-call.ts";
import type { AnyArguments } from "../decorator.ts";
import type { Holdpoint } from "../holdpoint.ts";

type Any = AnyArguments[number];
type AnyTool = FunctionTool<Any, Any, Any>;
type InputOf<Gated extends AnyTool> = Parameters<Gated["needsApproval"]>[1];
type ContextOf<Gated extends AnyTool> = Parameters<Gated["invoke"]>[0];

/**
 * Wraps a function tool so that each call runs only after its own approval, and once, however often its `RunState` is
 * resumed. A model gets a rejection as the call's result. Code that invokes the tool without a call gets it as an error.
 */
export function withApproval<Gated extends AnyTool>(
  holdpoint: Holdpoint,
  tool: Gated,
  options: ToolGateOptions<InputOf<Gated>, ContextOf<Gated>> = {},
): Gated {
  if (tool?.type !== "function")
    throw new TypeError("withApproval takes a function tool, made with tool(). No other kind can be held back.");
  const { gate, nameConversation } = readToolGateOptions(options as ToolGateOptions<unknown, RunContext>);

  const invoke: AnyTool["invoke"] = async (runContext, input, details = {}) => {
    const prepared = prepareFunctionToolInput(tool, input);
    // The tool gets this very result of its schema, since a second parse could differ from what was approved.
    if (prepared) setFunctionToolPreparedInput(details, prepared);
    const invokeTool = (): Promise<unknown> => invokeFunctionTool({ tool, runContext, input, details });
    // It will report the bad input in its own way, without running.
    if (prepared?.result.success === false) return invokeTool();

    const { toolCall: call, resumeState, signal } = details;
    return gateToolCall(holdpoint, gate, {
      name: tool.name,
      input: prepared ? prepared.result.value : parseOrKeep(input),
      // An agent that serves as a tool is invoked again, with `resumeState`, after an interruption of its own.
      identity: call && [nameConversation(runContext), call.id, call.callId, input, resumeState],
      signal,
      run(approved) {
        if (prepared) prepared.result = { success: true, value: approved };
        return invokeTool();
      },
      refuse(message, error) {
        if (!call) throw error;
        return tool.outputSchema ? { error: message } : message;
      },
    });
  };

  // The runner finds a tool's schema by its `invoke`, so it hands the wrapper's `needsApproval` the input unparsed.
  const needsApproval: AnyTool["needsApproval"] = async (runContext, input, callId) => {
    const { result } = prepareFunctionToolInput(tool, JSON.stringify(input)) ?? {};
    if (result?.success === false) return false;
    return tool.needsApproval(runContext, result ? result.value : input, callId);
  };

  // The tool's time limit starts when the tool does, and not while people decide.
  return {
    ...tool,
    invoke,
    timeoutMs: undefined,
    ...(hasDynamicFunctionToolApprovalPolicy(tool) && { needsApproval }),
  };
}

function parseOrKeep(input: string): unknown {
  try {
    return JSON.parse(input);
  } catch {
    return input;
  }
}
