import type { CallbackManagerForToolRun } from "@langchain/core/callbacks/manager";
import { ToolMessage } from "@langchain/core/messages";
import { StructuredTool, type StructuredToolInterface, type ToolRunnableConfig } from "@langchain/core/tools";
import { gateToolCall } from "../adapters/gate-tool-call.ts";
import type { AnyArguments } from "../decorator.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { checkOptions } from "../request.ts";
import { GATE_OPTIONS, type GateOptions } from "../require-approval.ts";
import { identifyToolCall } from "./identify-call.ts";

type WithApprovalOptions = GateOptions<[input: AnyArguments[number]]>;
type ToolBody = (input: unknown, run?: CallbackManagerForToolRun, config?: ToolRunnableConfig) => Promise<unknown>;
/** A tool made from a runnable has no `_call`. */
type WrappedTool = Pick<StructuredToolInterface, "name" | "schema"> & {
  description?: string;
  invoke(input: never, config?: ToolRunnableConfig): Promise<unknown>;
};

/**
 * Wraps a tool so that each call runs only after its own approval, and once, however often its checkpoint is resumed. A
 * model gets a rejection as the call's result. Code that invokes the tool with plain arguments gets it as an error.
 */
export function withApproval(
  holdpoint: Holdpoint,
  tool: WrappedTool,
  options: WithApprovalOptions = {},
): StructuredTool {
  checkOptions("withApproval", options, GATE_OPTIONS);
  return new GatedTool(holdpoint, tool, options);
}

class GatedTool extends StructuredTool {
  name: string;
  description: string;
  schema: StructuredTool["schema"];
  readonly #holdpoint: Holdpoint;
  readonly #options: WithApprovalOptions;
  readonly #body: ToolBody;

  constructor(holdpoint: Holdpoint, inner: WrappedTool, options: WithApprovalOptions) {
    const { responseFormat, defaultConfig, verboseParsingErrors, extras, metadata, tags, callbacks, returnDirect } =
      inner as Partial<StructuredTool>;
    super({ responseFormat, defaultConfig, verboseParsingErrors, extras, metadata, tags, callbacks });
    this.name = inner.name;
    this.description = inner.description ?? "";
    this.schema = inner.schema;
    this.returnDirect = returnDirect ?? false;
    this.#holdpoint = holdpoint;
    this.#options = options;
    // `invoke` would parse the input a second time, and a schema's transform could then change what was approved.
    this.#body =
      (inner as { _call?: ToolBody })._call?.bind(inner) ??
      ((input, _, config) => inner.invoke(input as never, config));
  }

  /** A tool that takes one string may be called with the string alone. */
  override call: StructuredTool["call"] = (input, ...rest) =>
    super.call((typeof input === "string" ? { input } : input) as typeof input, ...rest);

  protected async _call(
    input: unknown,
    run?: CallbackManagerForToolRun,
    config?: ToolRunnableConfig,
  ): Promise<unknown> {
    const call = identifyToolCall(this.name, config);
    return gateToolCall<unknown, unknown>(this.#holdpoint, this.#options, {
      name: this.name,
      input,
      identity: call?.identity,
      signal: config?.signal,
      run: (approved) => {
        call?.markStarted();
        return this.#body(approved, run, config);
      },
      refuse: (content, error) => {
        const id = config?.toolCall?.id;
        if (!id) throw error;
        const message = new ToolMessage({ status: "error", content, name: this.name, tool_call_id: id });
        return this.responseFormat === "content_and_artifact" ? [message, undefined] : message;
      },
    });
  }
}
