import type { Options, Outcome } from "./chaos.ts";
import { eventsOf } from "./checks.ts";

const EXAMPLES = 5;

const row = (label: string, count: number) => `  ${label.padEnd(36)}${String(count).padStart(6)}`;

/** The report, and the reasons why the run failed, if it did. */
export function report({ evidence, findings, struck }: Outcome, { runs }: Options) {
  const count = (event: string, field: string, value: string) =>
    eventsOf(evidence, event).filter(({ detail }) => detail?.[field] === value).length;
  const tasks = (answer: string) => [...evidence.tasks.values()].filter((given) => given === answer).length;
  const lines = [
    "Work",
    row("tasks acknowledged", tasks("acknowledged")),
    row("tasks refused", tasks("refused")),
    row("tasks with no clear reply", tasks("unsure")),
    ...["completed", "denied", "failed"].map((status) => row(`runs ${status}`, count("run.ended", "status", status))),
    row("votes acknowledged", evidence.clicks.filter(({ answer }) => answer === "acknowledged").length),
    row("executions", evidence.executions.length),
    row("executions that a rule allowed", evidence.executions.filter(({ tool }) => tool === "auto").length),
    row("outcomes unknown", count("approval.opened", "kind", "unknown_outcome")),
    row('of those, "It happened"', count("approval.decided", "verdict", "happened")),
    row("outcomes looked up", eventsOf(evidence, "call.looked_up").length),
    row("calls undone", eventsOf(evidence, "call.undone").length),
    row("audit entries", evidence.audit.length),
    "\nFaults that struck",
    ...[...struck].map(([name, times]) => row(name, times)),
    "\nChecks",
    ...Object.entries(findings).flatMap(([name, found]) => [
      row(name, found.length),
      ...found.slice(0, EXAMPLES).map((finding) => `    ${finding}`),
    ]),
  ];
  const failures = [
    ...Object.entries(findings).flatMap(([name, found]) => (found.length > 0 ? name : [])),
    ...[...struck].flatMap(([name, times]) => (times === 0 ? `${name} never struck` : [])),
    ...(tasks("acknowledged") < runs ? [`fewer than ${runs} runs`] : []),
  ];
  return { text: lines.join("\n"), failures };
}
