import { COUNTERS, HISTOGRAMS } from "../../rules/audit/metrics.ts";
import type { Outbox } from "../../store/queue/outbox.ts";
import { hasWorkers } from "../../store/queue/worker-heartbeat.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import { loadPause } from "../pause/load-pause.ts";
import { countPausedCalls } from "../pause/resume.ts";
import { PENDING_APPROVALS } from "../tables.ts";
import { countOwedEvents } from "../webhooks/owed-events.ts";

/** What follows a metric's name on its line, and the value. */
type Sample = [suffix: string, value: number];

/** The whole system's metrics, in Prometheus's text format. Every bot gives the same. */
export async function scrapeMetrics(store: Store, outbox: Outbox): Promise<string> {
  const { redis } = store;
  const pending = keys.index(PENDING_APPROVALS);
  const [counts, waiting, [, oldest], depths, workers, audit, pause, paused, owed] = await Promise.all([
    redis.hgetall(keys.metrics),
    redis.zcard(pending),
    redis.zrange(pending, 0, 0, "WITHSCORES"),
    outbox.depths(),
    hasWorkers(redis),
    redis.xlen(keys.audit),
    loadPause(store),
    countPausedCalls(store),
    countOwedEvents(store),
  ]);
  const gauge = (name: string, help: string, value: number): string[] => family(name, "gauge", help, [["", value]]);
  const jobs = depths.map(({ queue, state, jobs }): Sample => [`{queue="${queue}",state="${state}"}`, jobs]);
  return [
    ...family("queue_jobs", "gauge", "Jobs in each queue, by state.", jobs),
    ...gauge("pending_approvals", "Approvals that have no verdict.", waiting),
    ...gauge(
      "oldest_pending_approval_seconds",
      "The age of the oldest of them.",
      oldest ? (Date.now() - Number(oldest)) / 1000 : 0,
    ),
    ...gauge("worker_alive", "1 if at least one worker is running.", Number(workers)),
    ...gauge("paused", "1 while Holdpoint is paused.", Number(pause !== undefined)),
    ...gauge("paused_calls", "Calls that wait for the end of a pause.", paused),
    ...gauge("audit_entries", "Audit entries that are not archived.", audit),
    ...gauge("webhooks_owed", "Events that the webhook has yet to take.", owed),
    ...Object.entries(COUNTERS).flatMap(([name, help]) => family(name, "counter", help, counterSamples(name, counts))),
    ...Object.entries(HISTOGRAMS).flatMap(([name, { help, buckets }]) =>
      family(name, "histogram", help, histogramSamples(name, buckets, counts)),
    ),
    "",
  ].join("\n");
}

function family(name: string, type: string, help: string, samples: Sample[]): string[] {
  const full = `holdpoint_${name}`;
  return [
    `# HELP ${full} ${help}`,
    `# TYPE ${full} ${type}`,
    ...samples.map(([suffix, value]) => `${full}${suffix} ${value}`),
  ];
}

function counterSamples(name: string, counts: Record<string, string>): Sample[] {
  const fields = Object.keys(counts).filter((field) => field.split("{")[0] === name);
  return fields.length > 0
    ? fields.sort().map((field) => [field.slice(name.length), Number(counts[field])])
    : [["", 0]];
}

function histogramSamples(name: string, buckets: readonly number[], counts: Record<string, string>): Sample[] {
  let total = 0;
  const cumulative = [...buckets, "+Inf"].map((limit): Sample => {
    total += Number(counts[`${name}:${limit}`] ?? 0);
    return [`_bucket{le="${limit}"}`, total];
  });
  return [...cumulative, ["_sum", Number(counts[`${name}:ms`] ?? 0) / 1000], ["_count", total]];
}
