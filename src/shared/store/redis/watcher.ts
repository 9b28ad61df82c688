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
    // ioredis leaves a refusal unhandled when it subscribes again by itself, and that would end the process.
    subscriber.options.autoResubscribe = false;
    subscriber.on("ready", () => {
      for (const channel of this.#watchers.keys()) subscriber.subscribe(channel).catch(() => {});
    });
    subscriber.on("message", (channel: string) => {
      for (const wake of this.#watchers.get(channel) ?? []) wake();
    });
  }

  /** Hands over a channel's messages. A full Redis 8 refuses a subscription, which is then tried until it is taken. */
  async listen(channel: string, hear: (message: string) => void = () => {}): Promise<{ close(): Promise<void> }> {
    const subscriber = this.#subscriber;
    let retry: NodeJS.Timeout | undefined;
    let isClosed = false;
    const subscribe = async (): Promise<void> => {
      await subscriber.subscribe(channel).catch(() => {
        clearTimeout(retry);
        if (!isClosed) retry = setTimeout(subscribe, LOOK_ANYWAY_MS);
      });
    };
    const onMessage = (from: string, message: string): void => void (from === channel && hear(message));
    subscriber.on("message", onMessage).on("ready", subscribe);
    await subscribe();
    return {
      async close() {
        isClosed = true;
        clearTimeout(retry);
        subscriber.off("message", onMessage).off("ready", subscribe);
        subscriber.unsubscribe(channel).catch(() => {});
      },
    };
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
