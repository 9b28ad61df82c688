import { openApproval } from "../../../shared/operations/approvals/open-approval.ts";
import { saveRun } from "../../../shared/operations/runs/save-run.ts";
import { APPROVALS } from "../../../shared/operations/tables.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import {
  readAnswerValues,
  type ServerQuestion,
  toQuestionRequest,
} from "../../../shared/rules/approvals/server-question.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import { collectRedactedValues } from "../../../shared/rules/redaction/collect-values.ts";
import type { ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";
import { splitToolName } from "../../mcp/common/tool-names.ts";
import type { InputAnswer } from "../../mcp/common/toolbox.ts";
import type { RunContext } from "../state/context.ts";
import { buildQuestionGate } from "../steps/question-gate.ts";
import { redactReceivedValues } from "../steps/redaction.ts";

/** A call that has been sent, and has no result yet. */
export interface OpenCall {
  callId: string;
  plan: ExecutionPlan;
}

export const CANCELLED: InputAnswer = { response: { action: "cancel" }, secrets: [] };

/** A read is sent with no claim. It gets one when its server asks for input, since the questions are kept under it. */
export async function claimIfRead({ callId, plan }: OpenCall, { recorder }: RunContext): Promise<void> {
  if (recorder.steps.at(-1)?.type === "claim") return;
  const { approvalId, verdictAt } = plan;
  await recorder.claim({ type: "claim", callId, idempotencyKey: recorder.idempotencyKey, approvalId, verdictAt });
}

/** Puts a server's question to the requester, and has the run wait for it. With `liveMs`, the server waits too. */
export async function askRequester(
  { id, question, liveMs }: { id: string; question: ServerQuestion; liveMs?: number },
  { plan }: OpenCall,
  context: RunContext,
): Promise<void> {
  const { recorder } = context;
  const { server = "", tool } = splitToolName(plan.call.tool);
  const request = toQuestionRequest(question, { server, tool, isLive: liveMs === undefined ? undefined : true });
  const gate = buildQuestionGate(context);
  const gates = [{ ...gate, timeoutMs: Math.min(gate.timeoutMs, liveMs ?? Infinity) }];
  const about = await recorder.describeForApproval();
  const { asked = [], rounds = 0, next } = recorder.input ?? {};
  await recorder.saveInput({ asked: [...new Set([...asked, id])], rounds, next }, async (tx, run) => {
    await recorder.refuseIfCancelled(tx, run);
    const approval = (await tx.get(APPROVALS, id)) ?? openApproval(tx, { id, request, gates, ...about });
    if (approval.verdict) tx.enqueue({ name: "resume", subject: run.id });
    saveRun(tx, { ...run, state: { status: "waiting", approvalId: id, on: "answer" } });
  });
}

/** What the server is told of a question. Whatever is neither an answer nor a refusal is `cancel`. */
export function toInputAnswer({ request, verdict }: Approval): InputAnswer {
  if (verdict?.type === "denied") return { response: { action: "decline" }, secrets: [] };
  if (request.kind !== "question" || verdict?.type !== "answered") return CANCELLED;
  const content = readAnswerValues(request, verdict);
  if (!content) return CANCELLED;
  const { fields = [], url } = request.from ?? {};
  const secrets = fields.flatMap(({ name, secret }) => (secret && name in content ? String(content[name]) : []));
  return { response: { action: "accept", ...(!url && { content }) }, secrets };
}

export function isNowForbidden({ plan }: OpenCall, { policy }: RunContext): boolean {
  return judgeCall(policy.current(), plan.call).effect === "deny";
}

/** The questions that the open call's server has asked so far. */
export function loadQuestions({ recorder, store }: RunContext): Promise<Approval[]> {
  return Promise.all((recorder.input?.asked ?? []).map((id) => store.getOrThrow(APPROVALS, id)));
}

/** A step that hides what the requester answered under a redacted field, which the tool's result may repeat. */
export async function redactAnswers(context: RunContext): Promise<Step[]> {
  // The call's result must be stored even if these cannot be read now.
  const questions = await loadQuestions(context).catch(() => []);
  const given = questions.map((question) => toInputAnswer(question).response.content ?? null);
  if (given.length === 0) return [];
  return redactReceivedValues(context, collectRedactedValues(given, context.recorder.hidden.fields));
}
