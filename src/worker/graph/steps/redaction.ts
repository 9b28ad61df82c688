import { type Json, parseJson } from "../../../shared/base/json.ts";
import { formatNumber } from "../../../shared/base/text/wording.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import {
  collectLeaves,
  collectRedactedValues,
  collectWrittenValues,
} from "../../../shared/rules/redaction/collect-values.ts";
import { mergeRedactions, type RedactionState } from "../../../shared/rules/redaction/redaction-state.ts";
import { limitRedactedValues, MAX_HIDDEN } from "../../../shared/rules/redaction/run-masking.ts";
import { WordFinder } from "../../../shared/rules/redaction/scan/word-finder.ts";
import type { Message } from "../../../shared/rules/runs/message.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { buildTranscript } from "../../../shared/rules/runs/transcript.ts";
import { PlannerError } from "../../planners/planner.ts";
import type { RunContext } from "../state/context.ts";

const LIMIT = `${formatNumber(MAX_HIDDEN.values)} values, or ${formatNumber(MAX_HIDDEN.characters)} characters of them`;

/** A step that adds `fields`, and whatever the planner's `args` hold in any redacted field, to what the run hides. */
export function redactPlannerArguments(context: RunContext, fields: string[], args: Json): Step[] {
  const known = context.recorder.hidden;
  const newFields = [...new Set(fields)].filter((field) => !known.fields.includes(field));
  let received: RedactionState = { fields: newFields, values: [] };
  // The planner may repeat what it read in a field before that field was known to be redacted.
  for (const message of newFields.length > 0 ? buildConversation(context) : []) {
    if (message.role !== "tool") continue;
    received = mergeRedactions([received, { fields: [], values: collectRedactedValues(message.content, newFields) }]);
    if (exceedsLimit(received.values, known)) {
      throw new PlannerError(
        `I stopped because this conversation has read more redacted values than it can keep hidden. The limit is ${LIMIT}. Start a new one, and ask for less.`,
      );
    }
  }
  const fromHistory = { ...classifyReceivedValues(received.values, context), fields: newFields };
  const written = findNewRedactions(mergeRedactions([known, fromHistory]), [], Array.isArray(args) ? args : [args]);
  // A value that no tool or person has given before was made up by the planner.
  const { others } = groupByFirstAuthor(written.values, context);
  return redactionStep(
    mergeRedactions([fromHistory, { ...written, invented: written.values.filter((value) => !others.has(value)) }]),
  );
}

/**
 * A step that hides what a tool's reply holds in any redacted field, and the reply as the run may have it. One with more
 * such values than can be kept hidden is dropped.
 */
export function redactToolReply(context: RunContext, text: string): { steps: Step[]; content: string } {
  const known = context.recorder.hidden;
  const values = collectRedactedValues(text, known.fields);
  if (!exceedsLimit(values, known))
    return { steps: redactionStep(classifyReceivedValues(values, context)), content: text };
  const content = `The call has run, but its result is not passed on: it holds more redacted values than a conversation can keep hidden. The limit is ${LIMIT}. To read it, ask for less, or leave out the redacted fields.`;
  return { steps: [], content };
}

/** A step that hides values which people gave under a redacted field, or a preview held. */
export function redactReceivedValues(context: RunContext, values: string[]): Step[] {
  const received = classifyReceivedValues(values, context);
  return redactionStep({ ...received, values: limitRedactedValues(received.values, context.recorder.hidden.values) });
}

/** A step that hides what is in the errors of the latest calls that never ran. */
export function redactCallErrors(context: RunContext): Step[] {
  const { steps, hidden } = context.recorder;
  const latest = steps.slice(steps.findLastIndex(({ type }) => type === "plan") + 1);
  const errors = latest.flatMap((step) => (step.type === "result" && !step.fromTool ? step.content : []));
  return redactReceivedValues(context, collectRedactedValues(errors, hidden.fields));
}

/**
 * The fields and values, in `fields` and in arguments that a planner or an approver wrote, that are not redacted yet.
 */
export function findNewRedactions(known: RedactionState, fields: string[], sources: Json[]): RedactionState {
  const newFields = [...new Set(fields)].filter((field) => !known.fields.includes(field));
  const values = limitRedactedValues(
    dropKnownValues(known, collectWrittenValues(sources, [...known.fields, ...newFields])),
    known.values,
  );
  return { fields: newFields, values, labelled: values };
}

/**
 * The new values among those that a tool or a person gave under a redacted field. A value that only the planner had put
 * in such a field is confirmed by this.
 */
function classifyReceivedValues(given: string[], context: RunContext): RedactionState {
  const known = context.recorder.hidden;
  const [labelled, invented] = [new Set(known.labelled), new Set(known.invented)];
  const confirmed = given.filter((value) => labelled.has(value) && !invented.has(value));
  const values = dropKnownValues(known, given);
  return { fields: [], values: [...values, ...confirmed], invented: [...groupByFirstAuthor(values, context).planner] };
}

/** Which of `values` the planner was the first to say in this conversation, and which somebody else. */
function groupByFirstAuthor(values: string[], context: RunContext): Record<"planner" | "others", Set<string>> {
  const byAuthor = { planner: new Set<string>(), others: new Set<string>() };
  if (values.length === 0) return byAuthor;
  const finder = new WordFinder(values);
  for (const message of buildConversation(context)) {
    const said = message.role === "assistant" ? byAuthor.planner : byAuthor.others;
    for (const value of finder.takeWordsIn(messageText(message))) said.add(value);
  }
  return byAuthor;
}

/** What joins the pieces of a string in SQL or in code: `'us' || 'ers'`, `concat('us', 'ers')`. */
const BETWEEN_PIECES = /['"]\s{0,9}(?:\|\||[+,])\s{0,9}['"]/g;

/** The text of a message as it was written, with JSON's escapes decoded, and with the planner's pieces joined. */
function messageText(message: Message): string {
  const documents =
    message.role === "assistant"
      ? message.calls.flatMap(({ tool, arguments: text }): Json[] => {
          const parsed = text.includes("\\") && parseArguments(text);
          return [tool, text, parsed && "args" in parsed ? parsed.args : null];
        })
      : (message.content.includes("\\") && parseJson(message.content)) || null;
  const text = [message.content, (message.role === "user" && message.quoted) || "", ...collectLeaves(documents)].join(
    "\n",
  );
  const joined = message.role === "assistant" ? text.replace(BETWEEN_PIECES, "") : text;
  return joined === text ? text : `${text}\n${joined}`;
}

function buildConversation({ history, recorder }: RunContext): Message[] {
  return [...history, ...buildTranscript(recorder.steps)];
}

function dropKnownValues(known: RedactionState, values: string[]): string[] {
  if (values.length === 0) return values;
  const knownValues = new Set(known.values);
  return [...new Set(values)].filter((value) => !knownValues.has(value));
}

function exceedsLimit(values: string[], known: RedactionState): boolean {
  const fresh = dropKnownValues(known, values);
  return limitRedactedValues(fresh, known.values).length < fresh.length;
}

function redactionStep(more: RedactionState): Step[] {
  return more.fields.length + more.values.length > 0 ? [{ type: "hide", ...mergeRedactions([more]) }] : [];
}
