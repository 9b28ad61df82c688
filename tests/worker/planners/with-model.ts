import { onTestFinished } from "vitest";
import type { Message, Outcome, ProposedCall } from "../../../src/shared/rules/runs/message.ts";
import { createOpenAiPlanner, DEFAULT_MODEL, type OpenAiOptions } from "../../../src/worker/planners/openai/planner.ts";
import type { OfferedTool } from "../../../src/worker/planners/planner.ts";
import { type OpenAiStandInOptions, startOpenAi } from "../../support/openai-stand-in.ts";

export const task = (content = "tidy up"): Message => ({ role: "user", content });
export const calling = (...calls: ProposedCall[]): Message => ({ role: "assistant", content: "", calls });
export const call = (id: string, tool = "read_file", args = "{}"): ProposedCall => ({ id, tool, arguments: args });
export const result = (callId: string, content = "done", outcome: Outcome = "ok", note?: string): Message => ({
  role: "tool",
  callId,
  tool: "read_file",
  outcome,
  content,
  note,
});
export const tool = (name: string, inputSchema: OfferedTool["inputSchema"] = { type: "object" }): OfferedTool => ({
  name,
  description: "A tool.",
  inputSchema,
});

/** A planner before a stand-in. Its pauses are recorded in `waits` instead of being spent. */
export async function withModel(options: Partial<OpenAiOptions> = {}, standIn: OpenAiStandInOptions = {}) {
  const model = await startOpenAi(standIn);
  onTestFinished(model.close);
  const waits: number[] = [];
  const settings: OpenAiOptions = {
    apiKey: model.apiKey,
    baseUrl: model.url,
    model: DEFAULT_MODEL,
    wait: async (ms) => void waits.push(ms),
    ...options,
  };
  const planner = createOpenAiPlanner(settings);
  const plan = (messages = [task()], tools = [tool("read_file")], signal = new AbortController().signal) =>
    planner.plan({ messages, tools, signal });
  return { model, waits, settings, plan };
}
