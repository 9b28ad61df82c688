import { Command } from "@langchain/langgraph";
import { z } from "zod";
import { checkOptions } from "../check-options.ts";
import { isPlainObject } from "../copy-values.ts";
import { ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { describeRejectionForModel } from "../model-messages.ts";
import { COMMON_OPTIONS, type CommonOptions } from "../request.ts";
import { authorizeAndConsume } from "../require-approval.ts";
import { combineSignals } from "./signals.ts";

const call = z.object({ name: z.string(), args: z.custom<object>(isPlainObject), description: z.string().optional() });
/** The middleware's two modes: one interrupt for all the calls of a turn, or one for each. */
const interrupt = z.object({
  id: z.string(),
  value: z.union([z.object({ actionRequests: z.array(call) }), call.extend({ type: z.literal("tool_approval") })]),
});

type InterruptDecision = { type: "approve" } | { type: "reject"; message: string };

/**
 * Asks for an approval of each call that `humanInTheLoopMiddleware` stopped at, all at once, and gives the command that
 * resumes the agent with the verdicts.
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
  const decide = async ({ name, args, description }: z.infer<typeof call>): Promise<InterruptDecision | undefined> => {
    try {
      await authorizeAndConsume(holdpoint, {
        ...options,
        action: name,
        args,
        description: stripDefaultDescription(description),
        signal,
      });
      return { type: "approve" };
    } catch (error) {
      if (error instanceof ApprovalRejected) return { type: "reject", message: describeRejectionForModel(error) };
      failure.abort(error);
      return undefined;
    }
  };

  const answers = await Promise.all(
    known.map(async ({ id, value }) => [
      id,
      "actionRequests" in value
        ? { decisions: await Promise.all(value.actionRequests.map(decide)) }
        : await decide(value),
    ]),
  );
  failure.signal.throwIfAborted();
  // By id, because a bare value would answer whichever interrupt comes next.
  return new Command({ resume: Object.fromEntries(answers) });
}

/** The middleware's default description repeats the arguments, which the card shows already. */
function stripDefaultDescription(description: string | undefined): string | undefined {
  return description?.replace(/\n\nTool: .*\nArgs: [\s\S]*$/, "") || undefined;
}
