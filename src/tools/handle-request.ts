import type { CallToolRequest, CallToolResult, Tool as Listing } from "@modelcontextprotocol/server";
import { z } from "zod";
import { errorCode, HoldpointError } from "../shared/base/errors.ts";
import type { JsonObject } from "../shared/base/json.ts";
import { clip } from "../shared/base/text/clip.ts";
import { formatBytes, formatList } from "../shared/base/text/wording.ts";
import { anyJson } from "../shared/rules/calls/any-json.ts";
import {
  META_DRIFT,
  META_EXPECT,
  META_READ_LIMITS,
  META_SHOWN,
  META_UNKNOWN,
  PREVIEW_TOOL,
  RESOLVE_TOOL,
} from "../shared/rules/calls/bundled-tools.ts";
import { effectSchema } from "../shared/rules/calls/effect.ts";
import {
  changeTargetSchema,
  FIND_OUTCOME_TOOL,
  META_MADE,
  META_TICKET,
  META_UNANSWERED,
  UNDO_TOOL,
  type WorkerAnswer,
  type WorkerQuestion,
} from "../shared/rules/calls/undo-protocol.ts";
import { type AskWorker, saveBeforeCommit, UnansweredError } from "./ask-worker.ts";
import { DriftError } from "./common/drift.ts";
import { OutcomeUnknownError } from "./common/errors.ts";
import { LIMITS } from "./common/limits.ts";
import { type BundledTool, type PendingCommit, parseToolInput, toInputSchema } from "./common/tool.ts";
import type { TransferTools } from "./files/transfer-tools.ts";
import { type ReadFilterLoader, readLimitsSchema } from "./read-limits.ts";
import { createUndoTool, PartlyUndoneError, type Recoveries } from "./undo-tool.ts";

type ToolCallParams = CallToolRequest["params"];

const previewInputSchema = z.strictObject({ tool: z.string(), args: z.record(z.string(), z.unknown()) });
const resolveInputSchema = previewInputSchema.extend({
  reach: z.boolean().optional(),
  found: z.array(z.string()).optional(),
  earlier: z.array(z.strictObject({ tool: z.string(), args: z.record(z.string(), anyJson) })).optional(),
});
const findOutcomeInputSchema = z.strictObject({ target: changeTargetSchema, evidence: z.json() });
const metaSchema = z.object({
  [META_TICKET]: z.string().optional(),
  [META_EXPECT]: z.string().optional(),
  [META_SHOWN]: effectSchema.optional(),
  [META_READ_LIMITS]: readLimitsSchema.optional(),
});

/** What the tool server shares among all calls. */
export interface ToolServerContext {
  tools: BundledTool[];
  transfers?: TransferTools;
  recoveries: Recoveries;
  loadReadFilter: ReadFilterLoader;
}

/** The way back to whoever sent one request. */
export interface Caller {
  signal: AbortSignal;
  ask(ticket: string, question: WorkerQuestion): Promise<WorkerAnswer>;
}

export function listTools(tools: BundledTool[]): Listing[] {
  const common = { inputSchema: toInputSchema(previewInputSchema), annotations: { readOnlyHint: true } };
  return [
    ...tools.map((tool) => tool.listing),
    {
      name: RESOLVE_TOOL,
      title: "Resolve a call",
      description: "Gives a call in its one spelling.",
      ...common,
      inputSchema: toInputSchema(resolveInputSchema),
    },
    { name: PREVIEW_TOOL, title: "Preview a call", description: "Shows what a call would change.", ...common },
  ];
}

/** Never throws: a protocol error would leave the caller unsure whether the call had an effect. */
export async function handleToolCall(
  context: ToolServerContext,
  request: ToolCallParams,
  caller: Caller,
): Promise<CallToolResult> {
  try {
    const result = await dispatch(context, request, caller);
    if (Buffer.byteLength(JSON.stringify(result)) <= LIMITS.resultBytes) return result;
    throw new HoldpointError(
      `The result is over the limit of ${formatBytes(LIMITS.resultBytes)}. Ask for less at a time.`,
    );
  } catch (error) {
    return errorResult(error);
  }
}

async function dispatch(context: ToolServerContext, request: ToolCallParams, caller: Caller): Promise<CallToolResult> {
  const { recoveries, loadReadFilter } = context;
  const { signal } = caller;
  const transfer = context.transfers?.get(request.name);
  if (transfer) return { ...textResult("Done."), structuredContent: await transfer(request.arguments, signal) };
  if (request.name === FIND_OUTCOME_TOOL) {
    const { target, evidence } = parseToolInput(request.name, findOutcomeInputSchema, request.arguments);
    const outcome = (await recoveries[target]?.findOutcome(evidence, { signal })) ?? "unknown";
    return { ...textResult(outcome), structuredContent: { outcome } };
  }
  const {
    [META_TICKET]: ticket,
    [META_EXPECT]: expect,
    [META_SHOWN]: shown,
    [META_READ_LIMITS]: limits,
  } = parseToolInput(request.name, metaSchema, request._meta);
  const readFilter = limits && (await loadReadFilter(limits));
  const ask: AskWorker | undefined = ticket ? (question) => caller.ask(ticket, question) : undefined;
  const findTool = (name: string): BundledTool =>
    name === UNDO_TOOL && ask ? createUndoTool(recoveries, ask) : findListedTool(context.tools, name);
  if (request.name !== RESOLVE_TOOL && request.name !== PREVIEW_TOOL) {
    const beforeCommit = ask && ((pending: PendingCommit) => saveBeforeCommit(ask, pending));
    const call = { signal, expect, shown, readFilter, beforeCommit };
    return textResult(await findTool(request.name).run(request.arguments, call));
  }
  const {
    tool: name,
    args,
    reach,
    found,
    earlier,
  } = parseToolInput(request.name, resolveInputSchema, request.arguments);
  const tool = findTool(name);
  if (request.name === RESOLVE_TOOL) {
    return {
      ...textResult(`Resolved ${name}.`),
      structuredContent: await tool.resolve(args, { signal, wantsReach: reach, found, earlier }),
    };
  }
  if (!tool.preview) throw new HoldpointError(`${name} changes nothing, so it has no preview. Call it directly.`);
  const self = earlier && { tool: name, args: args as JsonObject };
  const preview = await tool.preview(args, { signal, shown, readFilter, earlier, self });
  return { ...textResult(preview.summary), structuredContent: preview };
}

function findListedTool(tools: BundledTool[], name: string): BundledTool {
  const tool = tools.find(({ listing }) => listing.name === name);
  if (tool) return tool;
  const names = formatList(tools.map(({ listing }) => listing.name));
  throw new HoldpointError(`There is no tool named ${clip(name, 100)}. The tools are ${names}.`);
}

function textResult(text: string): CallToolResult {
  return { content: [{ type: "text", text }] };
}

function errorResult(error: unknown): CallToolResult {
  if (error instanceof DriftError)
    return { ...textResult(error.message), isError: true, _meta: { [META_DRIFT]: true } };
  if (error instanceof OutcomeUnknownError)
    return { ...textResult(error.message), isError: true, _meta: { [META_UNKNOWN]: true } };
  if (error instanceof UnansweredError)
    return { ...textResult(error.message), isError: true, _meta: { [META_UNANSWERED]: true } };
  if (error instanceof PartlyUndoneError)
    return { ...textResult(error.message), isError: true, _meta: { [META_MADE]: 1 } };
  if (error instanceof HoldpointError) return { ...textResult(error.message), isError: true };
  // The message of any other error may hold a host path or a connection string, so it is left out.
  const kind = errorCode(error) ?? (error instanceof Error ? error.name : "unknown");
  return {
    ...textResult(`The tool failed unexpectedly (${kind}). If it fails again, tell the operator.`),
    isError: true,
  };
}
