import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "@langchain/langgraph";
import { z } from "zod";
import { describeRefusalForModel, shareApproval } from "../adapters/one-approval.ts";
import { combineSignals } from "../adapters/signals.ts";
import { isPlainObject, toExactJson } from "../copy-values.ts";
import { LONGEST_TIMER_MS } from "../deadline.ts";
import type { Holdpoint } from "../holdpoint.ts";
import type { ApprovedReceipt } from "../receipts.ts";
import { COMMON_OPTIONS, type CommonOptions, checkOptions } from "../request.ts";

const call = z.object({ name: z.string(), args: z.custom<object>(isPlainObject), description: z.string().optional() });
/** The middleware's two modes: one interrupt for all the calls of a turn, or one for each. */
const interrupt = z.object({
  id: z.string(),
  value: z.union([z.object({ actionRequests: z.array(call) }), call.extend({ type: z.literal("tool_approval") })]),
});

/** How long before its expiry an approval is consumed, if other calls are still undecided. */
const CONSUME_MARGIN_MS = 60_000;

type Call = z.infer<typeof call>;
type InterruptDecision = { type: "approve" } | { type: "reject"; message: string };

/**
 * Asks for an approval of each call that `humanInTheLoopMiddleware` stopped at, all at once, and gives the command that
 * resumes the agent with the verdicts. Of all the commands that it gives for one interrupt, only one approves a call.
 */
export async function answerInterrupts(
  holdpoint: Holdpoint,
  interrupts: readonly { id?: string; value?: unknown }[],
  options: CommonOptions = {},
): Promise<Command<unknown, never, never>> {
  checkOptions("answerInterrupts", options, COMMON_OPTIONS);
  const { data: known } = z.array(interrupt).min(1).safeParse(interrupts);
  if (!known)
    throw new TypeError("answerInterrupts takes result.__interrupt__, and only those of humanInTheLoopMiddleware.");

  // If one cannot be asked, no verdict can be delivered, so the others are withdrawn.
  const failure = new AbortController();
  const signal = combineSignals(options.signal, failure.signal);
  const toRejection = (error: unknown): InterruptDecision | undefined => {
    const message = describeRefusalForModel(error);
    if (message !== undefined) return { type: "reject", message };
    failure.abort(error);
    return undefined;
  };

  const verdicts: Promise<unknown>[] = [];
  const decide = async (
    id: string,
    { name, args: given, description }: Call,
    index = 0,
  ): Promise<InterruptDecision | undefined> => {
    try {
      const args = toExactJson(given, "args");
      const request = { ...options, action: name, args, description: stripDefaultDescription(description), signal };
      const verdict = shareApproval(holdpoint, [id, index, args]).authorize(request);
      verdicts.push(verdict.catch(toRejection));
      const receipt = await verdict;
      await waitForOthers(Promise.all(verdicts), receipt);
      const { timeoutMs, onPending } = options;
      await holdpoint.consume(receipt.decoded.approval_id, args, { signal, timeoutMs, onPending });
      signal.throwIfAborted();
      return { type: "approve" };
    } catch (error) {
      return toRejection(error);
    }
  };

  const answers = await Promise.all(
    known.map(async ({ id, value }) => [
      id,
      "actionRequests" in value
        ? { decisions: await Promise.all(value.actionRequests.map((one, index) => decide(id, one, index))) }
        : await decide(id, value),
    ]),
  );
  failure.signal.throwIfAborted();
  // By id, because a bare value would answer whichever interrupt comes next.
  return new Command({ resume: Object.fromEntries(answers) });
}

/** An approval is consumed as late as it can be, so that it is still there for the next try if this one is given up. */
async function waitForOthers(others: Promise<unknown>, { decoded }: ApprovedReceipt): Promise<void> {
  const over = new AbortController();
  const ms = Math.min(Date.parse(decoded.expires_at) - CONSUME_MARGIN_MS - Date.now(), LONGEST_TIMER_MS);
  await Promise.race([others, sleep(Math.max(ms, 0), undefined, { signal: over.signal })]);
  over.abort();
}

/** The middleware's default description repeats the arguments, which the card shows already. */
function stripDefaultDescription(description: string | undefined): string | undefined {
  return description?.replace(/\n\nTool: .*\nArgs: [\s\S]*$/, "") || undefined;
}
