import type { Json, JsonObject } from "../../base/json.ts";
import type { Preview, PreviewPart } from "../calls/preview.ts";
import {
  collectCellValues,
  collectLeaves,
  collectRedactedValues,
  collectSecretValues,
} from "../redaction/collect-values.ts";
import { createMasker, type Masker, type MaskerOptions, WRITTEN_ROWS } from "../redaction/masker.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import { CALL_MASKER_OPTIONS, copiesToMask, limitRedactedValues } from "../redaction/run-masking.ts";
import { FieldNames } from "../redaction/scan/field-names.ts";
import { isAccountNumber, isNumberOrAddress, isOpaqueIdentifier } from "../redaction/scan/identifiers.ts";
import { KnownValues } from "../redaction/scan/known-values.ts";
import type { SoughtValues } from "../redaction/scan/scanner.ts";
import { SECRET_NAMES } from "../redaction/scan/secret-names.ts";
import { LONG_TEXT } from "../redaction/scan/spans.ts";
import { WordFinder } from "../redaction/scan/word-finder.ts";
import { type Approval, type ApprovalRequest, getGatedCall } from "./approval.ts";

/** `json` is for arguments and `preview` for previews. `text` is for all that is said about them, and hides the most. */
export interface ApprovalMasker extends Masker {
  /** As `text`, for JSON that is no argument: comments and metadata. */
  remarks: Masker["json"];
  /** As `json`, for text that is part of what people decide on: a question, or a caller's resource. */
  subject(text: string): string;
  /** As `preview`, for a result that is held for review. */
  output(text: string): string;
}

/** `reveal` shows what is masked. What is redacted is never shown. */
export function createApprovalMasker(
  approval: Approval,
  { reveal = false, onMark }: { reveal?: boolean } & Pick<MaskerOptions, "onMark"> = {},
): ApprovalMasker {
  const options = optionsFor(approval);
  // Most callers use one of the three.
  const made: Partial<Record<keyof Options, Masker>> = {};
  const masker = (part: keyof Options): Masker => {
    made[part] ??= createMasker({ ...options[part], shapes: !reveal, onMark });
    return made[part];
  };
  const call = masker("call");
  return {
    ...call,
    subject: call.text,
    preview: (preview) => masker("target").preview(preview),
    output: (text) => masker("target").stored(text),
    text: (text) => masker("remarks").text(text),
    remarks: (value, key) => masker("remarks").json(value, key),
  };
}

/**
 * The resource as a receipt names it. Passkeys sign this text, and every release must come to the same one from the same
 * record. So it follows only the rules that the first release had.
 */
export function maskResource({ hidden }: Approval, resource: string): string {
  return createMasker({ fields: hidden.fields, values: hidden.values, firstRules: true }).text(resource);
}

/** The redacted values that an approval's previews hold, or the result that it reviews. */
export function findRedactedValues(approval: Approval): string[] {
  const { fields, invented } = approval.hidden;
  if (fields.length === 0) return [];
  const { stored, reported } = sourcesIn(approval.request);
  const isInvented = new Set(invented);
  return [
    ...collectRedactedValues(stored, fields),
    ...withoutEchoes(collectRedactedValues(reported, fields), versionsOf(approval)),
  ].filter((value) => !isInvented.has(value));
}

type Options = Record<"call" | "target" | "remarks", MaskerOptions>;

/** One commit masks an approval many times: for its receipt, its audit entries and its card. */
const remembered = new WeakMap<ApprovalRequest, Pick<Approval, "hidden" | "edit" | "task"> & { options: Options }>();

function optionsFor(approval: Approval): Options {
  const { request, hidden, edit, task } = approval;
  const last = remembered.get(request);
  if (last?.hidden === hidden && last.edit === edit && last.task === task) return last.options;
  const options = workOutOptions(approval);
  remembered.set(request, { hidden, edit, task, options });
  return options;
}

function workOutOptions(approval: Approval): Options {
  const { request } = approval;
  // An API caller wrote all that is known of its request.
  const hidden: RedactionState =
    request.kind === "external" ? { ...approval.hidden, labelled: approval.hidden.values } : approval.hidden;
  const versions = versionsOf(approval);
  const fields = hidden.fields.filter((field) => !getGatedCall(approval)?.otherFields?.includes(field));
  const { stored, reported } = sourcesIn(request);
  const sought = (cause: SoughtValues["cause"], values: string[]): SoughtValues => ({
    cause,
    values: new KnownValues(values),
  });

  const shownValues = findRedactedValues(approval);
  const shown = sought("redacted value", shownValues);
  const redacted =
    fields.length === hidden.fields.length
      ? shown.values
      : new KnownValues(findRedactedValues({ ...approval, hidden: { ...hidden, fields } }));
  const copies = [...copiesToMask(hidden, versions), shown];
  const secrets = [...collectSecretValues(stored, true), ...withoutEchoes(collectSecretValues(reported), versions)];
  // A hunk far down a file lacks the header of the table that the call would write.
  const hasDiff = partsOf(request).some(({ type }) => type === "diff");
  const tables = hasDiff ? collectLeaves(versions) : [];
  const writtenCells = (names: FieldNames | typeof SECRET_NAMES): string[] =>
    limitRedactedValues(tables.flatMap((text) => collectCellValues(text, names)));
  const cells = sought("redacted value", writtenCells(new FieldNames(fields)));
  const isLong = collectLeaves(versions).reduce((sum, { length }) => sum + length, 0) > LONG_TEXT;
  const writtenSecrets = isLong ? [] : collectSecretValues(versions);
  const inStatement = findStatementValues(approval, fields);
  const written = [sought("redacted value", inStatement.redacted), sought("secret", inStatement.secrets)];
  const said = request.kind === "external" ? [request.title ?? "", request.description ?? ""] : (approval.task ?? "");

  return {
    // A question runs nothing, and is for the requester, who need not be an approver.
    call:
      request.kind === "question"
        ? { fields, values: [], masked: copies.map(({ values }) => ({ values, cause: "value" })) }
        : { ...CALL_MASKER_OPTIONS, fields, masked: [...copies, ...written] },
    target: {
      fields,
      values: redacted,
      masked: [
        ...copies,
        cells,
        sought("redacted value", likelyCopies(partsOf(request), new FieldNames(fields), redacted)),
        sought("secret", [...secrets, ...writtenCells(SECRET_NAMES)]),
      ],
      staysRedacted: (value) =>
        redacted.has(value) || isAccountNumber(value) || (cells.values.has(value) && isNumberOrAddress(value)),
    },
    remarks: {
      fields: hidden.fields,
      values: [...hidden.values, ...shownValues, ...collectRedactedValues(said, hidden.fields)],
      masked: [sought("secret", [...secrets, ...limitRedactedValues(writtenSecrets)]), ...written],
    },
  };
}

/** In `INSERT … VALUES` no name stands beside a value. The rehearsed rows say which of them are to be hidden. */
function findStatementValues(approval: Approval, fields: string[]): { redacted: string[]; secrets: string[] } {
  if (typeof getGatedCall(approval)?.args.sql !== "string") return { redacted: [], secrets: [] };
  const written = partsOf(approval.request).flatMap((part) =>
    part.type === "rows" && part.side === "after" ? { columns: part.columns, rows: part.rows } : [],
  );
  // The model chose these values, so one that could be a name or a word is hidden only where it is a whole literal.
  const redacted = collectRedactedValues(written, fields).map((value) =>
    isOpaqueIdentifier(value) ? value : `'${value.replaceAll("'", "''")}'`,
  );
  return { redacted, secrets: collectSecretValues(written) };
}

/** The call's arguments, as they are, were, and are about to be. */
function versionsOf(approval: Approval): JsonObject[] {
  const call = getGatedCall(approval);
  return call ? [call.args, ...call.earlierArgs, ...(approval.edit ? [approval.edit.args] : [])] : [];
}

function previewsOf(request: ApprovalRequest): Preview[] {
  const again = request.kind === "confirmation" ? request.again : undefined;
  const before = again?.why === "target_changed" ? again.before : undefined;
  return [("preview" in request && request.preview) || [], before ?? []].flat();
}

function partsOf(request: ApprovalRequest): PreviewPart[] {
  return previewsOf(request).flatMap(({ parts }) => parts);
}

/** `stored` is what the target holds now. `reported` is what a tool said, which may be an echo of the arguments. */
function sourcesIn(request: ApprovalRequest): { stored: Json[]; reported: Json[] } {
  const [stored, reported]: [Json[], Json[]] = [[], []];
  for (const part of partsOf(request)) {
    if (part.type === "rows")
      (part.label === WRITTEN_ROWS ? reported : stored).push({ columns: part.columns, rows: part.rows });
    else if (part.type === "diff") stored.push(oldSideOf(part.text));
    else reported.push(part.text);
  }
  for (const { facts, summary } of previewsOf(request)) {
    reported.push(summary, ...facts.map(({ label, value }) => (typeof value === "string" ? { [label]: value } : null)));
  }
  if (request.kind === "external" && request.replaces) stored.push(request.replaces);
  if (request.kind === "result_review") reported.push(request.output);
  if (request.kind === "unknown_outcome") reported.push(request.reason, request.evidence ?? null);
  return { stored, reported };
}

function oldSideOf(diff: string): string {
  return diff
    .split("\n")
    .flatMap((line) => (/^[ -]/.test(line) ? line.slice(1) : []))
    .join("\n");
}

function withoutEchoes(values: string[], versions: JsonObject[]): string[] {
  if (values.length === 0) return values;
  const echoes = new Set(new WordFinder(values).takeWordsIn(collectLeaves(versions).join("\n")));
  return values.filter((value) => !echoes.has(value));
}

/**
 * A preview shows a sample of each table, so a cascaded row may repeat the value of a row that is left out. These are the
 * cells of the columns that seem to do so: one that is named after a redacted field, or holds a redacted value.
 */
function likelyCopies(parts: PreviewPart[], fields: FieldNames, redacted: KnownValues): string[] {
  const tables = parts.filter((part) => part.type === "rows");
  if (!tables.some(({ columns, rows, total }) => total > rows.length && columns.some((name) => fields.has(name))))
    return [];
  return tables.flatMap(({ label, columns, rows }) =>
    (label === WRITTEN_ROWS ? [] : columns).flatMap((name, at) => {
      const cells = collectLeaves(rows.map((row) => row[at] ?? null));
      return fields.has(name.split("_").at(-1) ?? "") || cells.some((cell) => redacted.is(cell)) ? cells : [];
    }),
  );
}
