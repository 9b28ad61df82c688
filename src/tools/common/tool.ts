import type { Tool as Listing } from "@modelcontextprotocol/server";
import { z } from "zod";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Json, JsonObject } from "../../shared/base/json.ts";
import { clip } from "../../shared/base/text/clip.ts";
import type { Effect } from "../../shared/rules/calls/effect.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import type { LinkedFile, Reach } from "../../shared/rules/calls/reach.ts";
import type { ReadFilter } from "../../shared/rules/policy/read-filter.ts";

export interface ToolCallContext {
  signal: AbortSignal;
  /** The digest that the target must still have. */
  expect?: string;
  /** The effect that people were last shown, if there is one. */
  shown?: Effect;
  /** A tool awaits this just before it makes its change final, and makes no change if it throws. */
  beforeCommit?(pending: PendingCommit): Promise<void>;
  /** Says what to leave out of the result or the preview. Undefined if the policy hides nothing from this tool. */
  readFilter?: ReadFilter;
  /** Whether resolving the call should also find what it reaches. */
  wantsReach?: boolean;
  /** The paths that the call has returned. Resolving it then finds their other names. */
  found?: string[];
  /** Calls that will run first, in order. Resolving and previewing see the target as those will leave it. */
  earlier?: { tool: string; args: JsonObject }[];
  /** With `earlier`: the call that is previewed, as later calls will name it. */
  self?: { tool: string; args: JsonObject };
}

/** What the worker stores before a change is made final. Each value is read only by the tools that wrote it. */
export interface PendingCommit {
  target: "files" | "database";
  /** Lets `findOutcome` say later whether the change was made. */
  evidence: Json;
  /** All that is needed to reverse the change. Undefined if its effect is irreversible. */
  undo?: Json;
}

/** Reverses the changes to one target, and looks up whether one was made. */
export interface Recovery {
  /** Its arguments are the `undo` values of the changes to reverse, the latest first. */
  undo: Required<ToolHandlers<{ saved: Json[] }>>;
  findOutcome(evidence: Json, call: ToolCallContext): Promise<"made" | "not made" | "in progress" | "unknown">;
}

export type ResolvedCall = { args: JsonObject; reach?: Reach; linkedFiles?: LinkedFile[] };

export interface ToolHandlers<Args> {
  /** Returns the call's arguments in canonical form, such as real paths and the database's own names. */
  resolve(args: Args, call: ToolCallContext): Promise<ResolvedCall>;
  /** A tool has a preview if, and only if, it changes something. */
  preview?(args: Args, call: ToolCallContext): Promise<Preview>;
  run(args: Args, call: ToolCallContext): Promise<string>;
}

export interface BundledTool extends ToolHandlers<unknown> {
  listing: Listing;
}

interface ToolDefinition<Args> extends ToolHandlers<Args> {
  name: string;
  title: string;
  description: string;
  input: z.ZodType<Args>;
}

/** Text that is stored as it was approved: half a surrogate pair would be written as another character. */
export const storableText = z
  .string()
  .refine((text) => !/[\0\p{Surrogate}]/u.test(text), "must be text, with no NUL character or broken surrogate pair");

export function defineTool<Args>(definition: ToolDefinition<Args>): BundledTool {
  const { name, title, description, input, resolve, preview, run } = definition;
  const parse = (args: unknown): Args => parseToolInput(name, input, args);
  return {
    listing: {
      name,
      title,
      description,
      inputSchema: toInputSchema(input),
      annotations: { readOnlyHint: !preview, destructiveHint: Boolean(preview), openWorldHint: false },
    },
    resolve: (args, call) => resolve(parse(args), call),
    preview: preview && ((args, call) => preview(parse(args), call)),
    run: (args, call) => run(parse(args), call),
  };
}

export function parseToolInput<Args>(tool: string, input: z.ZodType<Args>, args: unknown): Args {
  const parsed = input.safeParse(args ?? {});
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": "));
  throw new HoldpointError(`The arguments do not fit ${tool}. ${clip(faults.join("; "), 1000)}. Correct them.`);
}

/** Without the keywords that add nothing here and that some model servers refuse. */
export function toInputSchema(input: z.ZodType): Listing["inputSchema"] {
  const { $schema: _, ...schema } = z.toJSONSchema(input, {
    unrepresentable: "any",
    override: ({ jsonSchema }) => delete jsonSchema.propertyNames,
  });
  return schema as Listing["inputSchema"];
}
