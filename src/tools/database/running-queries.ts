/** How long a commit waits for queries to end by themselves. */
const COMMIT_WAIT_MS = 250;

/**
 * SQLite commits only when nobody is reading, unless it is in WAL mode. So that slow queries cannot hold up an approved
 * change, they are stopped for it, and start again after it.
 */
export class RunningQueries {
  readonly #running = new Set<AbortController>();
  #committed: Promise<unknown> = Promise.resolve();

  async run<T>(signal: AbortSignal, query: (signal: AbortSignal) => Promise<T>): Promise<T> {
    for (;;) {
      await this.#committed;
      const own = new AbortController();
      this.#running.add(own);
      try {
        return await query(AbortSignal.any([signal, own.signal]));
      } catch (error) {
        if (signal.aborted || !own.signal.aborted) throw error;
      } finally {
        this.#running.delete(own);
      }
    }
  }

  pauseDuring(commit: Promise<void>): Promise<void> {
    const timer = setTimeout(() => {
      for (const query of this.#running) query.abort();
    }, COMMIT_WAIT_MS);
    const committing = commit.finally(() => clearTimeout(timer));
    this.#committed = committing.catch(() => {});
    return committing;
  }
}
