import type { JsonObject } from "../../base/json.ts";
import { collectLeaves, collectWrittenValues } from "./collect-values.ts";
import { createMasker, type Masker, type MaskerOptions } from "./masker.ts";
import type { RedactionState } from "./redaction-state.ts";
import { FieldNames } from "./scan/field-names.ts";
import { isAccountNumber, isIdentifier, isNumberOrAddress, isOpaqueIdentifier } from "./scan/identifiers.ts";
import { KnownValues } from "./scan/known-values.ts";
import { REDACTED } from "./scan/marks.ts";
import { MAX_MATCHES } from "./scan/match-limit.ts";
import type { SoughtValues } from "./scan/scanner.ts";

// Whoever writes a call can put anything under a redacted field. So what a value may hide in a call depends on where it
// came from, and away from its field it is only masked: an approver can reveal it. See docs/redaction.md.

/** What a run hides, and the masker for all its text that is no call. */
export interface Masking {
  hidden: RedactionState;
  masker: Masker;
}

/** How many redacted values, and how many characters of them, a run looks for away from their fields. */
export const MAX_HIDDEN = { values: 50_000, characters: 2_000_000 };

/** As many of `values` as there is room for beside `known`. */
export function limitRedactedValues(values: string[], known: string[] = []): string[] {
  let characters = known.reduce((sum, { length }) => sum + length, 0);
  let count = known.length;
  return values.filter(({ length }) => {
    if (count >= MAX_HIDDEN.values || characters + length > MAX_HIDDEN.characters) return false;
    characters += length;
    count++;
    return true;
  });
}

const confirmedValues = new WeakMap<RedactionState, KnownValues>();

/** The values that a person or a tool gave under a redacted field, and that the model had not said first. */
function confirmedIn(hidden: RedactionState): KnownValues {
  let confirmed = confirmedValues.get(hidden);
  if (!confirmed) {
    const doubted = new Set([...(hidden.labelled ?? []), ...(hidden.invented ?? [])]);
    confirmed = new KnownValues(hidden.values.filter((value) => !doubted.has(value)));
    confirmedValues.set(hidden, confirmed);
  }
  return confirmed;
}

/** The redacted values that are masked in a call and in its preview. `versions` are its arguments, through any edits. */
export function copiesToMask(hidden: RedactionState, versions: JsonObject[]): SoughtValues[] {
  const invented = new Set(hidden.invented);
  const identifiers = limitRedactedValues(collectWrittenValues(versions, hidden.fields))
    .concat((hidden.labelled ?? []).filter((value) => !invented.has(value)))
    .filter((value) => (invented.has(value) ? isOpaqueIdentifier(value) : isIdentifier(value)));
  const otherArguments = new Set(identifiers.length > 0 ? collectLeaves(versions, new FieldNames(hidden.fields)) : []);
  const confirmed = confirmedIn(hidden);
  const labelled = identifiers.filter(
    (value) => !confirmed.has(value) && (!otherArguments.has(value) || isAccountNumber(value)),
  );
  return [confirmed, new KnownValues(labelled)].map((values) => ({ values, cause: "redacted value" }));
}

/** In a call, nothing is redacted but what stands directly under a redacted field. */
export const CALL_MASKER_OPTIONS = { values: [], staysRedacted: isNumberOrAddress } satisfies Partial<MaskerOptions>;

/** Why the call is refused, if masking it would keep a worker from its other runs. */
export function whyTooMuchToHide(hidden: RedactionState, args: JsonObject): string | undefined {
  if (createCallMasker(hidden, [args]).jsonWithinLimit(args)) return undefined;
  return `The arguments hold more than ${MAX_MATCHES.toLocaleString("en-US")} secrets or redacted values, which is the limit. Split the work into smaller calls.`;
}

/** A call's arguments as a run's progress, trace and audit entries show them. Past the limit, they are one mark. */
export function maskArguments(hidden: RedactionState, args: JsonObject): JsonObject {
  return createCallMasker(hidden, [args]).jsonWithinLimit(args) ?? { arguments: REDACTED };
}

export function createCallMasker(hidden: RedactionState, versions: JsonObject[] = []): Masker {
  return createMasker({ ...CALL_MASKER_OPTIONS, fields: hidden.fields, masked: copiesToMask(hidden, versions) });
}
