// What the worker and the bundled MCP server agree on for saving a change, looking it up and reversing it.
import { z } from "zod";
import { anyJson } from "./any-json.ts";

/** Takes `UndoArguments`, and reverses those changes. Only an undo run can call it, and no planner is offered it. */
export const UNDO_TOOL = "undo";

/** Takes `{target, evidence}` and returns `{outcome}`, a `CommitOutcome`. The planner is never offered this tool. */
export const FIND_OUTCOME_TOOL = "find_outcome";

/** In a request's `_meta`: what the server quotes when it asks the worker something about that request. */
export const META_TICKET = "holdpoint/ticket";

/** In an error result's `_meta`: how many of the changes that the call saved were made before it failed. */
export const META_MADE = "holdpoint/made";

/** `true` in an error result's `_meta`: the worker did not answer the server, which therefore did nothing. */
export const META_UNANSWERED = "holdpoint/unanswered";

/** A request from the server to the worker, with `{ticket, question}`. The result is a `WorkerAnswer`. */
export const ASK_WORKER = "holdpoint/ask_worker";

export const changeTargetSchema = z.enum(["database", "files"]);
export type ChangeTarget = z.infer<typeof changeTargetSchema>;

export const commitOutcomeSchema = z.enum(["made", "not made", "in progress", "unknown"]);
export type CommitOutcome = z.infer<typeof commitOutcomeSchema>;

export const undoArgumentsSchema = z.strictObject({
  run: z.string(),
  /** The ids of the changes, the latest first. */
  changes: z.array(z.string()).min(1),
});
export type UndoArguments = z.infer<typeof undoArgumentsSchema>;

/** Undo data travels and is stored as gzipped JSON in base64, which only the server reads. */
export const workerQuestionSchema = z.discriminatedUnion("type", [
  /** The server makes the change only once this has been answered without a refusal. */
  z.object({ type: z.literal("save"), target: changeTargetSchema, evidence: anyJson, undo: z.string().optional() }),
  z.object({ type: z.literal("load"), change: z.string() }),
]);
export type WorkerQuestion = z.infer<typeof workerQuestionSchema>;

export const workerAnswerSchema = z.object({
  /** Sentences for whoever made the call. */
  refusal: z.string().optional(),
  loaded: z.object({ target: changeTargetSchema, undo: z.string() }).optional(),
});
export type WorkerAnswer = z.infer<typeof workerAnswerSchema>;

/** The most that one change's undo data can take as it is stored. The server refuses to send more. */
export const MAX_STORED_UNDO_BYTES = 9.5 * 1024 * 1024;
