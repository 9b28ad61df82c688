import type { Service } from "../../shared/store/queue/consumer.ts";

/** What a process has opened, to be closed in the opposite order. */
export class CleanupStack implements Service {
  readonly #stack: (() => unknown)[] = [];
  #closed: Promise<void> | undefined;

  /** Runs `open`. If it fails halfway, what it had opened by then is closed. */
  static async open<T extends object>(open: (cleanup: CleanupStack) => Promise<T>): Promise<T & Service> {
    const cleanup = new CleanupStack();
    try {
      return { ...(await open(cleanup)), close: () => cleanup.close() };
    } catch (error) {
      await cleanup.close().catch(() => {});
      throw error;
    }
  }

  add<T extends Service>(service: T): T {
    this.defer(() => service.close());
    return service;
  }

  defer(close: () => unknown): void {
    this.#stack.push(close);
  }

  close(): Promise<void> {
    this.#closed ??= this.#closeAll();
    return this.#closed;
  }

  async #closeAll(): Promise<void> {
    const close = this.#stack.pop();
    if (!close) return;
    try {
      await close();
    } finally {
      await this.#closeAll();
    }
  }
}
