import type { TaskContext } from "./task-context.ts";

/** One use of a tool, as the planner wrote it. */
export interface ProposedCall {
  /** Unique within a conversation. */
  id: string;
  tool: string;
  /** Meant to be a JSON object, but a model can write anything. */
  arguments: string;
}

export type Outcome =
  | "ok"
  // The call failed, and the planner may try another way.
  | "unknown_tool"
  | "invalid_json"
  | "invalid_arguments"
  | "tool_error"
  | "forbidden"
  | "already_turned_down"
  // People, or the end of the run, stopped it.
  | "changes_requested"
  | "denied"
  | "expired"
  | "cancelled"
  | "skipped"
  // It was sent, and nobody knows whether it took effect.
  | "unknown";

/** The conversation with the planner. A `system` message in its midst is a reflection prompt. */
export type Message =
  /** `quoted` is what surrounds the task, as a model reads it after `content`. `context` is the same as data. */
  | { role: "user"; content: string; quoted?: string; context?: Pick<TaskContext, "uploads" | "followUp"> }
  | { role: "system"; content: string }
  | { role: "assistant"; content: string; calls: ProposedCall[] }
  | {
      role: "tool";
      callId: string;
      tool: string;
      outcome: Outcome;
      /** On `ok`, exactly what the tool said. Otherwise the reason. */
      content: string;
      /** From Holdpoint, not from the tool: that an approver edited the arguments, or left a comment. */
      note?: string;
    };

/** What the Responses API wants back with a turn's calls. Only the provider can read it, and nobody is shown it. */
export interface Reasoning {
  /** `beforeCall` is the position of the call that the item came before. Without it, it came before the turn's text. */
  items: { id: string; encrypted: string; beforeCall?: number }[];
  phase?: "commentary" | "final_answer";
}

export interface Usage {
  inputTokens: number;
  outputTokens: number;
}
