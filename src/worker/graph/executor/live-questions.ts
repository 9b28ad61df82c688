import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { newId } from "../../../shared/base/ids.ts";
import { loadPause } from "../../../shared/operations/pause/load-pause.ts";
import { saveRun } from "../../../shared/operations/runs/save-run.ts";
import { APPROVALS } from "../../../shared/operations/tables.ts";
import type { ServerQuestion } from "../../../shared/rules/approvals/server-question.ts";
import { MAX_QUESTIONS } from "../../mcp/common/limits.ts";
import type { InputAnswer, InputHandler } from "../../mcp/common/toolbox.ts";
import { withdrawQuestion } from "../../recorder/call-input.ts";
import type { RunContext } from "../state/context.ts";
import { askRequester, CANCELLED, claimIfRead, isNowForbidden, type OpenCall, toInputAnswer } from "./ask-requester.ts";

/** How long a worker keeps a call open for one answer. */
const HOLD_MS = 10 * 60_000;
const LOOK_EVERY_MS = 200;

/**
 * Takes the questions that a server of an older revision asks on an open connection. The worker keeps the run and the
 * call while the requester answers, one question at a time.
 */
export class LiveQuestions {
  readonly #call: OpenCall;
  readonly #context: RunContext;
  readonly #limit = pLimit(1);

  constructor(call: OpenCall, context: RunContext) {
    this.#call = call;
    this.#context = context;
  }

  readonly onInput: InputHandler = (question, signal) =>
    this.#limit(() => this.#hold(question, signal)).catch((err: unknown) => {
      if (!this.#context.cancelled.aborted) this.#context.log.warn({ err }, "Could not ask a server's question.");
      return CANCELLED;
    });

  /** Waits until no question is open, and then does `work`, so that the two never write the run at once. */
  async whenIdle(work: () => Promise<void> = async () => {}): Promise<void> {
    await this.#limit(work);
  }

  async #hold(question: ServerQuestion, signal: AbortSignal): Promise<InputAnswer> {
    const { recorder, stopping, cancelled } = this.#context;
    const over = AbortSignal.any([signal, stopping, cancelled]);
    if (over.aborted || (recorder.input?.asked.length ?? 0) >= MAX_QUESTIONS) return CANCELLED;
    const id = newId("apr");
    await claimIfRead(this.#call, this.#context);
    await askRequester({ id, question, liveMs: HOLD_MS }, this.#call, this.#context);
    let answer: InputAnswer | undefined;
    const giveUpAt = performance.now() + HOLD_MS;
    while (!answer && !over.aborted && performance.now() < giveUpAt) {
      await sleep(LOOK_EVERY_MS, undefined, { signal: over }).catch(() => {});
      answer = await this.#findAnswer(id).catch(() => undefined);
    }
    return recorder.commitDuringClaim(async (tx, run) => {
      await withdrawQuestion(tx, id);
      saveRun(tx, { ...run, state: { status: "running" } });
      return answer && !run.cancelledBy && !isNowForbidden(this.#call, this.#context) ? answer : CANCELLED;
    });
  }

  /** An answer lets the server go on with its change, so a pause keeps it back. */
  async #findAnswer(id: string): Promise<InputAnswer | undefined> {
    const { store } = this.#context;
    const approval = await store.getOrThrow(APPROVALS, id);
    if (!approval.verdict) return undefined;
    const answer = toInputAnswer(approval);
    return answer !== CANCELLED && !this.#call.plan.call.free && (await loadPause(store)) ? undefined : answer;
  }
}
