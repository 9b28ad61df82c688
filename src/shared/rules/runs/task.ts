import { HoldpointError } from "../../base/errors.ts";
import { isAmong, type Person } from "../people/person.ts";
import { allRedactFields, type Policy } from "../policy/policy.ts";
import { collectRedactedValues } from "../redaction/collect-values.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import { FieldNames } from "../redaction/scan/field-names.ts";
import { findLeadingIdentifier, isAccountNumber } from "../redaction/scan/identifiers.ts";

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
  if (person.isBot)
    return `I take tasks from a workflow or a bot only if the policy names it. Ask an admin to add ${person.id} to the policy's requesters.`;
  return "You are not among the people who may give the agent tasks. Ask an admin to add you to the policy's requesters.";
}

/** Longer than any number or email address. */
const IDENTIFIER_LENGTH = 200;
/** White space and punctuation, such as a colon and a line break, `#`, quotes, a list's dash, or the start of a link. */
const GAP = String.raw`[\s:=#№*_~"'\x60“”‘’«»<>()[\]|•,?→–—-]{1,40}(?:mailto:|tel:)?`;
const AFTER_NAME = new RegExp(GAP, "iuy");
const LINKING_WORD = /(?:numbers?|n[or]|num|id|address|is|are|was|to|of)\b/iy;
const ANY_WORD = new RegExp(String.raw`[\p{L}.]{1,30}${GAP}`, "iuy");
const NEXT_IN_LIST = new RegExp(`(?:${GAP}(?:and|or))?${GAP}`, "iuy");
/** How many words may stand between a field's name and its value, as in "the ssn of Ana Lopez is 078-05-1120". */
const MAX_WORDS_BETWEEN = 5;

/**
 * What a task gives for a field that any rule redacts, since nobody knows yet which tools it will need: as in
 * "ssn: 078-05-1120", and in "whose ssn is 078-05-1120".
 */
export function findTaskRedactions(task: string, policy: Policy): RedactionState {
  const known = allRedactFields(policy);
  const mentioned = known.filter((field) => task.toLowerCase().includes(field.toLowerCase()));
  const fields = mentioned.filter((field) => collectRedactedValues(task, [field]).length > 0);
  const assigned = new Set(collectRedactedValues(task, fields));
  const labelled = findValuesAfterNames(task, known).filter((value) => !assigned.has(value));
  return { fields, values: [...assigned, ...labelled], ...(labelled.length > 0 && { labelled }) };
}

/** The numbers and email addresses that follow a field's name in prose, where `card_number` may be "card numbers". */
function findValuesAfterNames(task: string, fields: string[]): string[] {
  const pattern = new FieldNames(fields).pattern?.replaceAll("_", "[_ -]?");
  if (!pattern) return [];
  const skip = (words: RegExp, from: number): number | undefined => {
    words.lastIndex = from;
    return words.test(task) ? words.lastIndex : undefined;
  };
  const values = new Set<string>();
  let readUpTo = 0;
  for (const { 0: name, index } of task.matchAll(new RegExp(String.raw`(?<![\p{L}\d])${pattern}(?:['’]?s)?`, "giu"))) {
    if (index < readUpTo) continue;
    let at = skip(AFTER_NAME, index + name.length);
    // Further from the name, only a long number counts: a short one is more likely a row's id or an amount.
    let isNear = true;
    for (let words = 0; at !== undefined && words <= MAX_WORDS_BETWEEN; ) {
      const value = findLeadingIdentifier(task.slice(at, at + IDENTIFIER_LENGTH));
      if (value === undefined) {
        isNear &&= skip(LINKING_WORD, at) !== undefined;
        at = skip(ANY_WORD, at);
        words++;
        continue;
      }
      if (!isNear && !isAccountNumber(value)) break;
      values.add(value);
      readUpTo = at + value.length;
      [at, isNear, words] = [skip(NEXT_IN_LIST, readUpTo), false, MAX_WORDS_BETWEEN];
    }
  }
  return [...values];
}
