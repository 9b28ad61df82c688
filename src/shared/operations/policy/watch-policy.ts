import { setTimeout as sleep } from "node:timers/promises";
import { ConfigError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Service } from "../../store/queue/consumer.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreSealError } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { scanPendingIds } from "../approvals/list-approvals.ts";
import { reapplyPolicy } from "../approvals/record-event.ts";
import { endStandingUnder } from "../standing/manage-standing.ts";
import type { PolicySource } from "./policy-source.ts";

const LOOK_EVERY_MS = 1000;

/**
 * When the policy changes, brings what is pending under it, so that new approvers get their cards and find it in their
 * inbox. Safety does not rest on this: each vote and each execution is judged by the policy of its own moment.
 */
export function watchPolicy(store: Store, source: PolicySource, log: Logger): Service {
  const stop = new AbortController();
  let applied: string | undefined;
  let complaint: unknown;

  async function apply(policy: Policy): Promise<void> {
    if (policy.digest === applied) return;
    if ((await store.redis.get(keys.policy)) !== policy.digest) {
      await endStandingUnder(store, policy);
      for await (const ids of scanPendingIds(store)) {
        if (stop.signal.aborted) return;
        await Promise.all(ids.map((id) => reapplyPolicy(store, policy, id).catch(ignoreSealError)));
      }
      await store.redis.set(keys.policy, policy.digest);
    }
    if (applied) log.info("The changed policy is in force.");
    applied = policy.digest;
  }

  async function watch(): Promise<void> {
    while (!stop.signal.aborted) {
      try {
        await apply(source.current());
        complaint = undefined;
      } catch (error) {
        if (error instanceof ConfigError && error.message !== complaint) {
          complaint = error.message;
          log.error({ faults: error.faults }, "The policy is broken. Nothing is decided or run until it is mended.");
        }
      }
      await sleep(LOOK_EVERY_MS, undefined, { signal: stop.signal }).catch(() => {});
    }
  }

  const watching = watch();
  return {
    close() {
      stop.abort();
      return watching;
    },
  };
}
