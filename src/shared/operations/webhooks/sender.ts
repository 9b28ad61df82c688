import type { Logger } from "../../base/log.ts";
import { createAgent } from "../../base/proxy.ts";
import { buildWebhookMessage } from "../../rules/audit/webhook-event.ts";
import type { Service } from "../../store/queue/consumer.ts";
import { isOutage } from "../../store/redis/outage.ts";
import type { Store } from "../../store/store.ts";
import {
  collectEvents,
  type EventResult,
  exchangeEvents,
  type OwedEvent,
  openCursor,
  readAuditEntry,
} from "./owed-events.ts";
import { POST_TIMEOUT_MS, postWebhook, type WebhookTarget } from "./post-webhook.ts";

const LOOK_MS = 250;
const MAX_UNDER_WAY = 16;
const CLAIM_MS = POST_TIMEOUT_MS + 5000;
const HOUR_MS = 60 * 60_000;
const GIVE_UP_MS = 24 * HOUR_MS;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [1000, 2 * HOUR_MS];
const WARN_EVERY_MS = 60_000;

/**
 * Sends the events that are owed, until it is closed. It uses no queue and takes no lease, so nothing else waits for it.
 * `baseUrl` is the base of links.
 */
export async function startWebhookSender(
  store: Store,
  target: WebhookTarget,
  baseUrl: string | undefined,
  log: Logger,
): Promise<Service> {
  await openCursor(store);
  const sender = new WebhookSender(store, target, baseUrl, log);
  const running = sender.run();
  return { close: () => sender.stop().then(() => running) };
}

class WebhookSender {
  readonly #store: Store;
  readonly #target: WebhookTarget;
  readonly #baseUrl: string | undefined;
  readonly #log: Logger;
  readonly #agent = createAgent({ connections: 2 * MAX_UNDER_WAY });
  readonly #underWay = new Set<Promise<void>>();
  /** Those that are not stored yet. */
  readonly #results: EventResult[] = [];
  #wake = (): void => {};
  #isStopping = false;
  /** Whether the latest attempt failed. */
  #isFailing = false;
  #warnedAt = -Infinity;

  constructor(store: Store, target: WebhookTarget, baseUrl: string | undefined, log: Logger) {
    this.#store = store;
    this.#target = target;
    this.#baseUrl = baseUrl;
    this.#log = log;
  }

  async run(): Promise<void> {
    while (!this.#isStopping) {
      const hasMore = await this.#takeTurn().catch((err: unknown) => {
        if (!isOutage(err) && this.#mayWarn()) this.#log.error({ err }, "Could not look for events to send.");
      });
      if (!hasMore && !this.#isStopping) await this.#rest();
    }
    await Promise.all(this.#underWay);
    await exchangeEvents(this.#store, this.#results, 0, 0).catch(() => {});
  }

  /** What is under way is cut off, and is due again at once. */
  stop(): Promise<void> {
    this.#isStopping = true;
    this.#wake();
    return this.#agent.destroy();
  }

  /** Says whether there is more to do at once. */
  async #takeTurn(): Promise<boolean> {
    const hasMore = await collectEvents(this.#store);
    const results = [...this.#results];
    const claimed = await exchangeEvents(this.#store, results, MAX_UNDER_WAY - this.#underWay.size, CLAIM_MS);
    this.#results.splice(0, results.length);
    for (const event of claimed) {
      const attempt = this.#attempt(event)
        .catch((): EventResult => ({ event, outcome: "released", retryAt: Date.now() + FIRST_PAUSE_MS }))
        .then((result) => {
          this.#results.push(result);
          this.#underWay.delete(attempt);
          // A receiver that refuses at once must not make a busy loop of a long backlog.
          if (result.outcome === "delivered" || result.outcome === "given_up") this.#wake();
        });
      this.#underWay.add(attempt);
    }
    return hasMore || this.#results.some(({ outcome }) => outcome === "delivered" || outcome === "given_up");
  }

  async #attempt(event: OwedEvent): Promise<EventResult> {
    const { seq, since } = event;
    const giveUp = (why: string): EventResult => {
      this.#log.error({ seq, why }, "Gave up sending an event to the webhook. Its audit entry has this number.");
      return { event, outcome: "given_up" };
    };
    // A receiver that hangs takes attempts more slowly than events can come.
    if (this.#isFailing && Date.now() > since + GIVE_UP_MS + LONGEST_PAUSE_MS) return giveUp("the receiver is down");

    const [line, next] = await Promise.all([readAuditEntry(this.#store, seq), readAuditEntry(this.#store, seq + 1)]);
    const message = line && buildWebhookMessage(line, next, this.#baseUrl);
    if (!message) return giveUp("its audit entry is no longer in Redis");
    const failure = await postWebhook(this.#target, message, this.#agent);
    this.#isFailing = failure !== undefined;
    if (!failure) return { event, outcome: "delivered" };
    if (this.#isStopping) return { event, outcome: "released", retryAt: Date.now() };

    const { why, retryAfterMs = 0 } = failure;
    const ageMs = Date.now() - since;
    if (ageMs >= GIVE_UP_MS) return giveUp(why);
    if (this.#mayWarn())
      this.#log.warn(
        { seq, why },
        "The webhook did not take an event, which is tried again. Check HOLDPOINT_WEBHOOK_URL.",
      );
    // Waiting about as long as it has waited so far doubles each pause, with no count to keep.
    const pauseMs = Math.max(FIRST_PAUSE_MS, ageMs * (0.75 + Math.random() / 4), retryAfterMs);
    return { event, outcome: "failed", retryAt: Date.now() + Math.min(pauseMs, LONGEST_PAUSE_MS, GIVE_UP_MS - ageMs) };
  }

  #rest(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LOOK_MS);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  #mayWarn(): boolean {
    if (performance.now() - this.#warnedAt < WARN_EVERY_MS) return false;
    this.#warnedAt = performance.now();
    return true;
  }
}
