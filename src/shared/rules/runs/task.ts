import { HoldpointError } from "../../base/errors.ts";
import { isAmong, type Person } from "../people/person.ts";
import { allRedactFields, type Policy } from "../policy/policy.ts";
import { collectRedactedValues } from "../redaction/collect-values.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import { FieldNames } from "../redaction/scan/field-names.ts";
import { findLeadingIdentifier } from "../redaction/scan/identifiers.ts";

/** As much as one Slack message can hold. */
const MAX_TASK_LENGTH = 40_000;

/** The person has as many runs under way as one may have. The same task can succeed later. */
export class TooManyRuns extends HoldpointError {
  override readonly name = "TooManyRuns";

  constructor(busy: number) {
    super(
      `You have ${busy} ${busy === 1 ? "run" : "runs"} queued or running, which is the limit, so this task was not taken. Wait for one to finish, cancel one, or ask an operator to raise HOLDPOINT_MAX_RUNS_PER_PERSON.`,
    );
  }
}

/** Throws if the text is empty or too long. */
export function parseTask(text: string): string {
  const task = text.trim();
  if (task === "") throw new HoldpointError("The task is empty. Say what the agent should do.");
  if (task.length > MAX_TASK_LENGTH) {
    throw new HoldpointError(
      `The task has ${task.length} characters, and the limit is ${MAX_TASK_LENGTH}. Put the long part in a file.`,
    );
  }
  return task;
}

/** Why the person may not give tasks, if they may not. Guests and outsiders may only where the policy names them. */
export function whyNotRequester(person: Person, isMember: boolean, { requesters }: Policy): string | undefined {
  if (requesters ? isAmong(person, requesters) : isMember) return undefined;
  return "You are not among the people who may give the agent tasks. Ask an admin to add you to the policy's requesters.";
}

/** Longer than any number or email address. */
const IDENTIFIER_LENGTH = 200;

/**
 * What a task gives for a field that any rule redacts, since nobody knows yet which tools it will need: as in
 * "ssn: 078-05-1120", and in "whose ssn is 078-05-1120".
 */
export function findTaskRedactions(task: string, policy: Policy): RedactionState {
  const mentioned = allRedactFields(policy).filter((field) => task.toLowerCase().includes(field.toLowerCase()));
  const { pattern } = new FieldNames(mentioned);
  if (!pattern) return { fields: [], values: [] };
  const fields = mentioned.filter((field) => collectRedactedValues(task, [field]).length > 0);
  const assigned = new Set(collectRedactedValues(task, fields));
  const leads = new RegExp(
    String.raw`(?<![\p{L}\d_])${pattern}(?: (?:number|address|is|was|to|of)){0,2} ["'“‘]?`,
    "giu",
  );
  const labelled = [...task.matchAll(leads)]
    .map(({ 0: lead, index }) => index + lead.length)
    .flatMap((from) => findLeadingIdentifier(task.slice(from, from + IDENTIFIER_LENGTH)) ?? [])
    .filter((value) => !assigned.has(value));
  return { fields, values: [...assigned, ...labelled], labelled };
}
