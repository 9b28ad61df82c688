import type { AuditEntry } from "./entry.ts";

/** What is counted over the whole life of a Redis, whichever process did it. */
export const COUNTERS = {
  tasks_total: "Tasks that were accepted.",
  runs_total: "Runs that have ended, by status.",
  calls_total: "Calls that have a result, by outcome.",
  verdicts_total: "Verdicts.",
  refused_votes_total: "Votes and edits that did not count.",
  unknown_outcomes_total: "Calls that were sent, and whose outcome was lost.",
  tokens_total: "Tokens that ended runs have used, by direction.",
  webhooks_total: "Attempts to send an event to the webhook, by outcome.",
} as const;

/** Each with its buckets, in seconds. */
export const HISTOGRAMS = {
  decision_seconds: {
    help: "From an approval's opening to its verdict.",
    buckets: [1, 10, 60, 300, 1800, 3600, 14_400, 86_400],
  },
  resume_seconds: {
    help: "From an approving verdict to the claim of its call.",
    buckets: [0.005, 0.025, 0.1, 0.5, 2, 10, 60],
  },
  run_seconds: {
    help: "From a task to the end of its run, waiting included.",
    buckets: [0.1, 1, 5, 30, 120, 900, 3600, 86_400],
  },
} as const;

/** A field of the hash of counters, and what to add to it. */
type Increment = [field: string, amount: number];

/** What an audit entry adds to the metrics. Counting in the same commit keeps the two in step through any crash. */
export function metricIncrements({ event, detail = {} }: AuditEntry): Increment[] {
  switch (event) {
    case "task.submitted":
      return [count("tasks_total")];
    case "run.ended":
      return [
        count("runs_total", `status="${detail.status}"`),
        count("tokens_total", 'direction="input"', detail.input_tokens),
        count("tokens_total", 'direction="output"', detail.output_tokens),
        ...observe("run_seconds", detail.took_ms),
      ].filter(([, amount]) => amount > 0);
    case "call.claimed":
      return observe("resume_seconds", detail.since_verdict_ms);
    case "call.ended":
      return [count("calls_total", `outcome="${detail.outcome}"`)];
    case "call.lost":
      return [count("unknown_outcomes_total")];
    case "approval.decided":
      return [count("verdicts_total", `verdict="${detail.verdict}"`), ...observe("decision_seconds", detail.waited_ms)];
    case "approval.refused":
      return [count("refused_votes_total")];
    default:
      return [];
  }
}

function count(name: keyof typeof COUNTERS, label?: string, amount: unknown = 1): Increment {
  return [label ? `${name}{${label}}` : name, Math.round(Number(amount)) || 0];
}

/** Only the value's own bucket is counted here. The running totals are made when they are read. */
function observe(name: keyof typeof HISTOGRAMS, ms: unknown): Increment[] {
  if (typeof ms !== "number") return [];
  const bucket = HISTOGRAMS[name].buckets.find((limit) => ms <= limit * 1000) ?? "+Inf";
  return [
    [`${name}:${bucket}`, 1],
    [`${name}:ms`, Math.max(0, Math.round(ms))],
  ];
}
