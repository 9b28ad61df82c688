import { setTimeout as sleep } from "node:timers/promises";
import { newId } from "../../../shared/base/ids.ts";
import { refuseIfPaused } from "../../../shared/operations/pause/load-pause.ts";
import { latestRestore } from "../../../shared/operations/restores/mark-restored.ts";
import { saveRun } from "../../../shared/operations/runs/save-run.ts";
import { MAX_QUESTIONS, MAX_ROUNDS } from "../../mcp/common/limits.ts";
import type { CallAnswers, InputResponse, InputRound, ToolConnection, ToolReply } from "../../mcp/common/toolbox.ts";
import type { CallInput } from "../../recorder/call-input.ts";
import type { RunContext } from "../state/context.ts";
import { hasDefinitionChanged } from "../steps/definitions.ts";
import {
  askRequester,
  claimIfRead,
  isNowForbidden,
  loadQuestions,
  type OpenCall,
  toInputAnswer,
} from "./ask-requester.ts";
import { CLAIM_GOOD_FOR_MS } from "./claim-call.ts";
import { connectToServer } from "./connect-to-server.ts";

/** A server that sends a call back with no question wants it again a little later. */
const PAUSE_BETWEEN_ROUNDS_MS = 250;

/** The run is stored as waiting for the answer to a server's question, and the worker lets go of it. */
export class WaitsForAnswer extends Error {
  override readonly name = "WaitsForAnswer";
}

type LastReply = ToolReply | { type: "unanswered" };

/**
 * Takes a call of revision 2026-07-28 that its server has sent back for input through its further rounds, under its one
 * claim. `first` is undefined if the call is already stored as being between rounds. Every round has the arguments that
 * were approved, and is stored as begun before it is sent, so none is sent twice.
 */
export async function continueCall(
  call: OpenCall,
  first: InputRound | undefined,
  context: RunContext,
): Promise<LastReply> {
  const { recorder } = context;
  let connection: ToolConnection | undefined;
  try {
    for (let round = first; ; ) {
      const tooMany = round && (await storeRound(call, round, context));
      if (tooMany) return stopped(tooMany);
      const { input } = recorder;
      if (!input?.next) throw new Error("The call is not between rounds.");
      const answers = await collectAnswers(call, input.next, context);
      if ("type" in answers) return answers;
      if (isNowForbidden(call, context)) return stopped("The policy has come to forbid the call.");
      if (!call.plan.call.free) await refuseIfPaused(context.store);
      const { approvalId, standing } = call.plan;
      const approval = approvalId && !standing ? await recorder.loadApproval(approvalId) : undefined;
      // No earlier list of tools will do, since the answer may have come just now.
      const opened = connection ?? (await connectToServer(call.plan.call.tool, approval, context, 0));
      if ("fault" in opened) return stopped(opened.fault);
      connection = opened;
      if (approval && hasDefinitionChanged(approval.request, connection.tool))
        return stopped("The tool's definition has changed since the call was approved.");
      const reply = await sendRound(call, input, { ...answers, state: input.next.state }, connection, context);
      round = reply.type === "error" ? reply.needs : undefined;
      if (reply.type !== "late" && !round) return reply;
      if (reply.type !== "late") continue;
      // This round never left. The server has seen the earlier ones, so the call must not begin again.
      if (input.rounds >= MAX_ROUNDS) return stopped("The answer could not be sent in time.");
      await recorder.saveInput({ ...input, rounds: input.rounds + 1 });
      connection.close();
      connection = undefined;
    }
  } finally {
    connection?.close();
  }
}

/** Says why, if the server has asked too often. */
async function storeRound(call: OpenCall, round: InputRound, context: RunContext): Promise<string | undefined> {
  const { asked = [], rounds = 0 } = context.recorder.input ?? {};
  if (rounds >= MAX_ROUNDS) return `The server sent the call back for input more than ${MAX_ROUNDS} times.`;
  if (asked.length + round.questions.length > MAX_QUESTIONS)
    return `The server asked more than ${MAX_QUESTIONS} questions.`;
  await claimIfRead(call, context);
  const questions = round.questions.map((each) => ({ ...each, approvalId: newId("apr") }));
  await context.recorder.saveInput({ asked, rounds: rounds + 1, next: { state: round.state, questions } });
  if (questions.length === 0) await sleep(PAUSE_BETWEEN_ROUNDS_MS);
  return undefined;
}

/** Asks the first question that has no answer yet, if there is one, and throws `WaitsForAnswer`. */
async function collectAnswers(
  call: OpenCall,
  { questions }: NonNullable<CallInput["next"]>,
  context: RunContext,
): Promise<CallAnswers | LastReply> {
  const asked = await loadQuestions(context);
  const responses: [string, InputResponse][] = [];
  for (const { key, question, approvalId } of questions) {
    const approval = asked.find(({ id }) => id === approvalId);
    if (!approval?.verdict) {
      await askRequester({ id: approvalId, question }, call, context);
      throw new WaitsForAnswer();
    }
    if (approval.verdict.type === "expired") return { type: "unanswered" };
    responses.push([key, toInputAnswer(approval).response]);
  }
  return { responses: Object.fromEntries(responses), secrets: asked.flatMap((each) => toInputAnswer(each).secrets) };
}

async function sendRound(
  { plan }: OpenCall,
  { asked, rounds }: CallInput,
  input: CallAnswers,
  connection: ToolConnection,
  context: RunContext,
): Promise<ToolReply> {
  const { recorder, store, toolbox, cancelled } = context;
  const { tool, args, free } = plan.call;
  const notAfter = performance.now() + CLAIM_GOOD_FOR_MS;
  await recorder.saveInput({ asked, rounds }, async (tx, run) => {
    await recorder.refuseIfCancelled(tx, run);
    if (!free) await refuseIfPaused(tx);
    saveRun(tx, { ...run, state: { status: "running" } });
  });
  if (!free && (await latestRestore(store)) !== plan.restoredAt) {
    const text = "Holdpoint's records were restored since, and may have forgotten that the server got its answer.";
    return { type: "unknown", text };
  }
  const { idempotencyKey } = recorder;
  const options = free ? { signal: cancelled } : { idempotencyKey, notAfter };
  const reply = await toolbox.call(tool, args, { ...options, connection, input });
  return reply.type === "unsent" ? stopped(reply.text) : reply;
}

function stopped(why: string): ToolReply {
  return { type: "error", text: `${why} The call had begun, and was stopped where its server asked for input.` };
}
