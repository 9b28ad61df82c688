import type { Redis } from "ioredis";
import { keys } from "./keys.ts";

// Announcements are lost while a subscriber is disconnected, so a watcher also looks now and then.
const LOOK_ANYWAY_MS = 1000;

/** Wakes whoever waits for a record to change. All watchers of a process share one connection. */
export class Watcher {
  readonly #subscriber: Redis;
  readonly #watchers = new Map<string, Set<() => void>>();

  constructor(subscriber: Redis) {
    this.#subscriber = subscriber;
    subscriber.on("message", (channel: string) => {
      for (const wake of this.#watchers.get(channel) ?? []) wake();
    });
  }

  /** Calls `look` now and after each change to the record, until it gives a value. Undefined if `signal` came first. */
  async until<T>(id: string, look: () => Promise<T | undefined>, signal?: AbortSignal): Promise<T | undefined> {
    const channel = keys.changed(id);
    let wake = (): void => {};
    const listener = (): void => wake();
    const listeners = this.#watchers.get(channel) ?? new Set();
    this.#watchers.set(channel, listeners.add(listener));
    const timer = setInterval(listener, LOOK_ANYWAY_MS);
    signal?.addEventListener("abort", listener);
    this.#subscriber.subscribe(channel).then(listener, () => {});
    try {
      while (!signal?.aborted) {
        const changed = new Promise<void>((resolve) => {
          wake = resolve;
        });
        const found = await look();
        if (found !== undefined) return found;
        await changed;
      }
      return undefined;
    } finally {
      clearInterval(timer);
      signal?.removeEventListener("abort", listener);
      listeners.delete(listener);
      if (listeners.size === 0) {
        this.#watchers.delete(channel);
        this.#subscriber.unsubscribe(channel).catch(() => {});
      }
    }
  }
}
