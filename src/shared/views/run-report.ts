import type { JsonObject } from "../base/json.ts";
import { parseArguments } from "../rules/calls/parse-arguments.ts";
import { createMasker, type Masker } from "../rules/redaction/masker.ts";
import type { RedactionState } from "../rules/redaction/redaction-state.ts";
import { maskArguments } from "../rules/redaction/run-masking.ts";
import type { Message } from "../rules/runs/message.ts";
import { hasEnded, type Run } from "../rules/runs/run.ts";
import { collectRedactions, type Step } from "../rules/runs/step.ts";
import { buildTranscript } from "../rules/runs/transcript.ts";

export interface RunReport {
  id: string;
  status: Run["state"]["status"];
  task: string;
  final_answer: string | null;
  retry_count: number;
  planner: string | null;
  usage: { input_tokens: number; output_tokens: number };
  messages: JsonObject[];
}

/** A run with its conversation, masked, as programs read it. */
export function buildRunReport(run: Run, steps: readonly Step[]): RunReport {
  const hidden = collectRedactions(steps);
  const mask = createMasker(hidden);
  return {
    id: run.id,
    status: run.state.status,
    task: run.task,
    final_answer: hasEnded(run.state) ? run.state.answer : null,
    retry_count: run.retryCount,
    planner: run.planner ?? null,
    usage: { input_tokens: run.usage.inputTokens, output_tokens: run.usage.outputTokens },
    messages: buildTranscript(steps).map((message) => toReportMessage(message, mask, hidden)),
  };
}

function toReportMessage(message: Message, mask: Masker, hidden: RedactionState): JsonObject {
  const said = { role: message.role, content: (message.role === "tool" ? mask.stored : mask.text)(message.content) };
  if (message.role === "tool") {
    const { callId, tool, outcome, note } = message;
    return {
      ...said,
      tool_call_id: callId,
      name: mask.text(tool),
      outcome,
      ...(note ? { note: mask.text(note) } : {}),
    };
  }
  if (message.role !== "assistant" || message.calls.length === 0) return said;
  const calls = message.calls.map(({ id, tool, arguments: text }) => {
    const parsed = parseArguments(text);
    return { id, name: mask.text(tool), args: "args" in parsed ? maskArguments(hidden, parsed.args) : mask.text(text) };
  });
  return { ...said, tool_calls: calls };
}
