import { LeaseLost } from "../../shared/store/redis/lease.ts";
import { isOutage } from "../../shared/store/redis/outage.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { isRateLimit } from "../slack/client.ts";
import { rejectAfter } from "../slack/deadline.ts";

/** How long one recipient's delivery runs before the next one starts alongside it. */
const HEAD_START_MS = 300;
/** How often a long batch asks whether what it delivers is still the latest. */
const CHECK_EVERY_MS = 250;
/** After this many failures, a job works around an error instead of retrying. */
const MAX_FAILURES = 2;

/** Whether the job should simply be tried again after this error, rather than work around it. */
export function shouldRetryJob({ failures }: BotContext, error: unknown): boolean {
  return failures < MAX_FAILURES || isRequestToWait(error) || isOutage(error);
}

/** A batch of deliveries, in which one that fails or hangs does not delay the others. */
export class DeliveryBatch {
  readonly #underWay: Promise<void>[] = [];
  readonly #errors: unknown[] = [];
  readonly #isOutdated: () => Promise<boolean>;
  #checkedAt = performance.now();
  #hasStopped = false;

  /** Once `isOutdated`, the batch starts nothing more, and its job begins again with the most urgent message. */
  constructor(isOutdated: () => Promise<boolean>) {
    this.#isOutdated = isOutdated;
  }

  /** Resolves when the delivery is done, has failed, or has had its head start. */
  async start(deliver: () => Promise<unknown>): Promise<void> {
    if (!this.#hasStopped && performance.now() - this.#checkedAt > CHECK_EVERY_MS) await this.#stopIfOutdated();
    if (this.#hasStopped) return;
    const delivery = deliver().then(
      () => {},
      (error: unknown) => this.recordError(error),
    );
    this.#underWay.push(delivery);
    await rejectAfter(HEAD_START_MS, delivery).catch(() => {});
  }

  recordError(error: unknown): void {
    this.#errors.push(error);
    this.#hasStopped ||= error instanceof LeaseLost || isOutage(error);
  }

  /** Waits for every delivery. If one failed, throws, so that the job is tried again as soon as any could succeed. */
  async finish(): Promise<void> {
    await Promise.all(this.#underWay);
    const [soonest] = this.#errors.toSorted((a, b) => getRetryDelay(a) - getRetryDelay(b));
    if (this.#errors.length > 0) throw soonest;
  }

  async #stopIfOutdated(): Promise<void> {
    try {
      if (await this.#isOutdated()) throw new RetryLater(0, "there is newer to show");
      this.#checkedAt = performance.now();
    } catch (error) {
      this.recordError(error);
      this.#hasStopped = true;
    }
  }
}

function isRequestToWait(error: unknown): boolean {
  return error instanceof RetryLater || isRateLimit(error);
}

function getRetryDelay(error: unknown): number {
  if (error instanceof RetryLater) return error.delayMs;
  return isRateLimit(error) ? error.retryAfter * 1000 : -1;
}
