/**
 * Times how long this worker leaves a run's job to other workers, since one of them may have the run's server process.
 */
export class HandOverTimer {
  readonly #ms: number;
  /** By run and pause. */
  readonly #until = new Map<string, number>();

  constructor(ms: number) {
    this.#ms = ms;
  }

  /** True from the first time that it is asked about this pause of a run, until the moment has passed. */
  isWaitingFor(runId: string, traceLength: number): boolean {
    const pause = `${runId}/${traceLength}`;
    const until = this.#until.get(pause);
    if (until !== undefined) return performance.now() < until;
    this.#until.set(pause, performance.now() + this.#ms);
    // Kept for as long as the job's tries can come apart, or each late try would begin a new wait.
    setTimeout(() => this.#until.delete(pause), 30 * this.#ms).unref();
    return true;
  }
}
