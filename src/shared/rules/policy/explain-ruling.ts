import type { Command } from "../calls/command.ts";
import type { BasicCall } from "./basic-calls.ts";
import { type CandidateRuling, needsPeopleOrDenies } from "./candidates.ts";
import type { PolicyInput } from "./ruling.ts";

export function explainCandidate({ because, doubt, implied }: CandidateRuling): string {
  if (doubt?.result === "unknown_reach" || (doubt && implied && !implied.through)) {
    return `What the call reaches is not fully known, so the stricter result applies: ${because}.`;
  }
  if (!doubt) return `${because.charAt(0).toUpperCase()}${because.slice(1)}.`;
  return `The condition of rule ${doubt.rule.number} cannot be evaluated (${doubt.fault}), so the stricter result applies: ${because}.`;
}

/** What the call reaches, where that is why the `strictest` of its candidates holds it back. */
export function explainReach(
  strictest: CandidateRuling,
  all: CandidateRuling[],
  input: PolicyInput,
): string | undefined {
  if (strictest.basic) return describeBasicCall(strictest, strictest.basic);
  if (strictest.part) return describePart(strictest, strictest.part.command);
  return describeDecidingReach(
    all.filter(({ gate, basic }) => gate.rule === strictest.gate.rule && !basic),
    input,
  );
}

/** Names only the program, since its arguments may hold a secret. */
function describePart(candidate: CandidateRuling, { words: [name], kind, unknown }: Command): string | undefined {
  if (!needsPeopleOrDenies(candidate)) return undefined;
  if (unknown) return `The command is not fully understood, because ${unknown}.`;
  if (kind === "write") return "The command redirects to a file.";
  return typeof name === "string" && /^[\w./+-]{1,80}$/.test(name) ? `The command runs ${name}.` : undefined;
}

function describeBasicCall({ implied }: CandidateRuling, { input, because }: BasicCall): string {
  const through = implied?.through && !because.endsWith(` ${implied.through}`) ? ` It reaches ${implied.through}.` : "";
  return `The rules for ${input.tool} apply, because ${because}.${through}`;
}

/** Says which reached table or path made the deciding rule apply. `candidates` are those of that rule. */
function describeDecidingReach(candidates: CandidateRuling[], { reach }: PolicyInput): string | undefined {
  if (candidates.some(({ gate }) => gate.rule === "default")) return undefined;
  const isPlain = candidates.some(({ implied, doubt }) => !implied && !doubt);
  const sources = candidates.flatMap(({ implied }) =>
    implied && !(isPlain && implied.counts === "all") ? implied : [],
  );
  const through = sources.find((source) => source.through)?.through;
  if (through) return `It reaches ${through}.`;
  const doubt = candidates.find((candidate) => candidate.doubt?.result === "unknown_reach")?.doubt?.fault;
  const unknown = doubt ?? (sources.length > 0 ? reach?.unknownTables : undefined);
  return unknown && `What it reaches is not fully known, because ${unknown}.`;
}
