import type { CallbackManagerForToolRun } from "@langchain/core/callbacks/manager";
import { ToolMessage } from "@langchain/core/messages";
import { StructuredTool, type StructuredToolInterface, type ToolRunnableConfig } from "@langchain/core/tools";
import { checkOptions } from "../check-options.ts";
import { isPlainObject } from "../copy-values.ts";
import type { AnyArguments } from "../decorator.ts";
import { ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { describeRejectionForModel } from "../model-messages.ts";
import { GATE_OPTIONS, type GateOptions } from "../require-approval.ts";
import { combineSignals } from "./signals.ts";

type WithApprovalOptions = GateOptions<[input: AnyArguments[number]]>;
type ToolBody = (input: unknown, run?: CallbackManagerForToolRun, config?: ToolRunnableConfig) => Promise<unknown>;
/** A tool made from a runnable has no `_call`. */
type WrappedTool = Pick<StructuredToolInterface, "name" | "schema"> & {
  description?: string;
  invoke(input: never, config?: ToolRunnableConfig): Promise<unknown>;
};

/**
 * Wraps a tool so that each call runs only after its own approval. A model gets a rejection as the call's result. Code
 * that invokes the tool with plain arguments gets it as an error.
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
    let started = false;
    const gated = this.#holdpoint.requireApproval({
      action: this.name,
      args: (parsed) => (isPlainObject(parsed) ? parsed : { input: parsed }),
      ...this.#options,
      signal: combineSignals(this.#options.signal, config?.signal),
    })((approved: unknown) => {
      started = true;
      return this.#body(approved, run, config);
    });

    try {
      return await gated(input);
    } catch (error) {
      const id = config?.toolCall?.id;
      // A rejection from inside the tool is another approval's, and part of the tool may have run.
      if (started || !id || !(error instanceof ApprovalRejected)) throw error;
      const content = describeRejectionForModel(error);
      const message = new ToolMessage({ status: "error", content, name: this.name, tool_call_id: id });
      return this.responseFormat === "content_and_artifact" ? [message, undefined] : message;
    }
  }
}
