import { HoldpointError } from "../../base/errors.ts";
import { allRedactFields } from "../../operations/runs/load-runs.ts";
import type { Policy } from "../../policy/policy.ts";
import { Fields } from "../../redaction/fields.ts";
import { hiddenValues } from "../../redaction/hidden.ts";
import { leadingIdentifier } from "../../redaction/identifiers.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";

/** As much as one Slack message can hold. */
export const MAX_TASK_LENGTH = 40_000;

/** The person has as many runs under way as one may have. The same task can succeed later. */
export class TooManyRuns extends HoldpointError {
  override readonly name = "TooManyRuns";
}

/** Longer than any number or email address. */
const IDENTIFIER_LENGTH = 200;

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
