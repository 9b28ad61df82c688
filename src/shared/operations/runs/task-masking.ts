import type { Policy } from "../../policy/policy.ts";
import { Fields } from "../../redaction/fields.ts";
import { hiddenValues } from "../../redaction/hidden.ts";
import { leadingIdentifier } from "../../redaction/identifiers.ts";
import { KnownValues } from "../../redaction/known-values.ts";
import { RUNS } from "../../rules/runs/run.ts";
import { collectRedactions, mergeRedactions, type RedactionState, type Step, TRACES } from "../../rules/runs/step.ts";
import type { Store } from "../../store/store.ts";

/** As many as a worker reads of a conversation. */
const MAX_EARLIER_RUNS = 10;
/** Longer than any number or email address. */
const IDENTIFIER_LENGTH = 200;

export function allRedactFields({ rules }: Policy): string[] {
  return [...new Set(rules.flatMap(({ redactFields }) => redactFields))];
}

/**
 * What a task gives for a field that any rule redacts, since nobody knows yet which tools it will need: as in
 * "ssn: 078-05-1120", and in "whose ssn is 078-05-1120".
 */
export function findTaskRedactions(task: string, policy: Policy): RedactionState {
  const mentioned = allRedactFields(policy).filter((field) => task.toLowerCase().includes(field.toLowerCase()));
  const { pattern } = new Fields(mentioned);
  if (!pattern) return { fields: [], values: [] };
  const fields = mentioned.filter((field) => hiddenValues(task, [field]).length > 0);
  const assigned = new Set(hiddenValues(task, fields));
  const leads = new RegExp(
    String.raw`(?<![\p{L}\d_])${pattern}(?: (?:number|address|is|was|to|of)){0,2} ["'“‘]?`,
    "giu",
  );
  const labelled = [...task.matchAll(leads)]
    .map(({ 0: lead, index }) => index + lead.length)
    .flatMap((from) => leadingIdentifier(task.slice(from, from + IDENTIFIER_LENGTH)) ?? [])
    .filter((value) => !assigned.has(value));
  return { fields, values: [...assigned, ...labelled], labelled };
}

/** What a follow-up repeats of the values that the run `parentId`, and those before it, hide. */
export async function loadRepeatedRedactions(
  task: string,
  store: Store,
  parentId: string | undefined,
): Promise<RedactionState> {
  const traces: Step[][] = [];
  for (let id = parentId; id && traces.length < MAX_EARLIER_RUNS; ) {
    const earlier = await store.get(RUNS, id);
    if (!earlier) break;
    traces.push(await store.entries(TRACES, id, earlier.traceLength));
    // A run that has begun holds all that was hidden before it.
    id = earlier.traceLength > 1 ? undefined : earlier.parentId;
  }
  const found = new KnownValues(collectRedactions(traces.flat()).values).find(task);
  const values = found.map(({ start, end }) => task.slice(start, end));
  // Repeating a value says nothing new about where it came from.
  return mergeRedactions([{ fields: [], values, labelled: values }]);
}
