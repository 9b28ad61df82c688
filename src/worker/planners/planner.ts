import { HoldpointError } from "../../shared/base/errors.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import type { Message, ProposedCall, Reasoning, Usage } from "../../shared/rules/runs/message.ts";

/** OpenAI refuses a request with more. */
export const MAX_OFFERED_TOOLS = 128;

export interface OfferedTool {
  name: string;
  description: string;
  inputSchema: JsonObject;
}

export type ToolResultMessage = Extract<Message, { role: "tool" }>;

export interface PlanRequest {
  /** Oldest first. The task is the last `user` message; what precedes it is the thread's earlier runs. */
  messages: Message[];
  tools: OfferedTool[];
  /** The team's instructions, who is asking, and the date. */
  briefing?: string;
  /** This planner's reasoning in the run's earlier turns, by the id of each turn's first call. */
  reasoning?: ReadonlyMap<string, Reasoning>;
  /** By the run's earlier turns. */
  usedTokens?: number;
  signal: AbortSignal;
}

/** One turn. With no calls, `content` is the answer, in Markdown. */
export interface Plan {
  content: string;
  calls: ProposedCall[];
  usage: Usage;
  reasoning?: Reasoning;
  /** With no calls: the planner could not do the task, and `content` says why. The run ends as failed. */
  gaveUp?: boolean;
}

/** Keeps nothing between turns: any worker may take the next one. */
export interface Planner {
  /** The model's name, or `offline`. */
  readonly name: string;
  plan(request: PlanRequest): Promise<Plan>;
}

/** The planner cannot go on, and has already retried what was worth it. The requester reads the message. */
export class PlannerError extends HoldpointError {
  override readonly name = "PlannerError";
  /** Tokens spent on replies that could not be used. */
  readonly usage: Usage | undefined;

  constructor(message: string, usage?: Usage) {
    super(message);
    this.usage = usage;
  }
}
