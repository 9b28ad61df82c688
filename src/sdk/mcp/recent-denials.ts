import { ApprovalDenied } from "../errors.ts";

const REMEMBER_MINUTES = 5;

/** Spares people a second card for a call that they have just denied. A call is known by its fingerprint. */
export class RecentDenials {
  readonly #denials = new Map<string, { error: ApprovalDenied; until: number }>();
  readonly #waiting = new Map<AbortController, string>();

  /**
   * Runs `ask`, unless people denied the call a short while ago. If they deny an identical call meanwhile, the signal
   * that `ask` was given fires, and this throws that denial.
   */
  async unlessDenied<Result>(
    call: string,
    signal: AbortSignal,
    ask: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    signal.throwIfAborted();
    this.#throwIfDenied(call);
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal.reason);
    signal.addEventListener("abort", abort);
    this.#waiting.set(stop, call);
    try {
      return await ask(stop.signal);
    } catch (error) {
      if (stop.signal.aborted) this.#throwIfDenied(call);
      throw error;
    } finally {
      this.#waiting.delete(stop);
      signal.removeEventListener("abort", abort);
    }
  }

  /** `own` is the signal of the call that was denied, which gets the denial itself. */
  remember(call: string, error: ApprovalDenied, own: AbortSignal): void {
    for (const [other, { until }] of this.#denials) if (until <= Date.now()) this.#denials.delete(other);
    this.#denials.set(call, { error, until: Date.now() + REMEMBER_MINUTES * 60_000 });
    for (const [stop, other] of this.#waiting) if (other === call && stop.signal !== own) stop.abort();
  }

  #throwIfDenied(call: string): void {
    const { error, until = 0 } = this.#denials.get(call) ?? {};
    if (!error || until <= Date.now()) return;
    const note = `That was this same call. Nobody is asked about it again for ${REMEMBER_MINUTES} minutes after a denial.`;
    throw new ApprovalDenied(`${error.message}\n${note}`, error.approvalId, error.receipt);
  }
}
