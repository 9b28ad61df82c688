import { HoldpointError } from "../../../../shared/base/errors.ts";
import { clip } from "../../../../shared/base/text/clip.ts";
import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import type { Statement } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import { findWord, type Phrase, readPhrases, somePhrase, textOf } from "../phrases.ts";
import type { SchemaEntry } from "../schema.ts";

// This only sorts statements into kinds, and finds their parts. Whether one is valid, and which tables and functions it
// uses, is for SQLite's own compiler to say.

interface StatementText extends Statement {
  /** The text to which the places in `phrases` refer. */
  source: string;
  /** Without a RETURNING clause, whose rows nobody reads. */
  phrases: Phrase[];
}

export interface RowStatement extends StatementText {
  kind: RowChange["action"];
  name: string;
  /** What follows OR, such as `replace`. */
  onConflict?: string;
  /** The places in `phrases` of its verb, and of what follows the table's name. */
  verbAt: number;
  restAt: number;
}

export interface SchemaStatement extends StatementText {
  kind: `${"create" | "drop"} ${"table" | "index" | "view"}` | `${"add" | "drop" | "rename"} column` | "rename table";
  /** The table, index or view. */
  name: string;
  /** The column of an ALTER TABLE, and the new name that it gives. */
  column: string;
  newName: string;
  /** What follows the name. */
  rest: Phrase[];
}

export type ParsedStatement = RowStatement | SchemaStatement | (StatementText & { kind: "select" });

const TAKEN = "INSERT, UPDATE, DELETE, SELECT, ALTER TABLE, and CREATE or DROP of a table, an index or a view";
const BY_HAND = "Ask the operator to run it by hand.";
const REFUSED: [RegExp, string][] = [
  [
    /^(begin|commit|end|rollback|savepoint|release)\b/,
    "all the statements already run in one transaction. Leave it out.",
  ],
  [/^(attach|detach)\b/, "it reaches another file. Use the tables of this database."],
  [/^pragma\b/, "it can change a setting. Leave it out, or read a PRAGMA with query_db."],
  [/^vacuum\b/, `it cannot run in a transaction. ${BY_HAND}`],
  [/^create temp(orary)?\b/, "a temporary object would end with the call. Use WITH instead."],
  [/^(create|drop) trigger\b/, `no rehearsal can show what that does to later changes. ${BY_HAND}`],
  [/^create virtual\b/, `a virtual table runs code of its own. ${BY_HAND}`],
  [/^truncate\b/, "SQLite has no such statement. Use DELETE FROM."],
];

/** Throws for a kind of statement that is not taken. */
export function parseStatements(statements: Statement[]): ParsedStatement[] {
  const known = new Map<string, ParsedStatement[]>();
  const parsed = statements.flatMap(({ text, parameters, defersKeys }) => {
    const parts = known.get(text) ?? parseText(text, parameters.length > 0);
    known.set(text, parts);
    return parts.map((part) => ({ ...part, parameters, defersKeys }));
  });
  if (parsed.length === 0) throw new HoldpointError("The SQL holds no statement. Give at least one.");
  return parsed;
}

export function changesRows(statement: ParsedStatement): statement is RowStatement {
  return "verbAt" in statement;
}

export function changesSchema(statement: ParsedStatement): statement is SchemaStatement {
  return "rest" in statement;
}

/** The statements in a trigger's body that change rows. */
export function parseTriggerBody({ definition }: SchemaEntry): RowStatement[] {
  const [head = [], ...others] = readPhrases(definition);
  const startsBody = (phrase: Phrase, at: number): boolean =>
    phrase.word === "begin" && /^(insert|replace|update|delete|select|with|values)$/.test(head[at + 1]?.word ?? "");
  return [head.slice(head.findIndex(startsBody) + 1), ...others].flatMap(
    (phrases) => parseRowStatement(definition, phrases) ?? [],
  );
}

/** All that the statement can do to the rows of its own table. */
export function listActions(statement: RowStatement, table: SchemaEntry | undefined): RowChange["action"][] {
  const { kind, phrases, onConflict } = statement;
  if (kind === "delete") return [kind];
  const replaces = onConflict
    ? onConflict === "replace"
    : /\bconflict\b[\s\S]*\breplace\b/i.test(table?.definition ?? "");
  const upserts = phrases.some(({ word }, at) => word === "do" && phrases[at + 1]?.word === "update");
  return [
    ...new Set<RowChange["action"]>([
      kind,
      ...(upserts || replaces ? ["update" as const] : []),
      ...(replaces ? ["delete" as const] : []),
    ]),
  ];
}

/** A query for `columns` of the rows that a DELETE or an UPDATE matches. */
export function selectMatched(statement: RowStatement, columns: string): string | undefined {
  const { kind, source, phrases, verbAt, restAt, onConflict } = statement;
  const start = `${textOf(source, phrases.slice(0, verbAt))} SELECT ${columns}`;
  if (kind === "delete") return `${start} ${textOf(source, phrases.slice(verbAt + 1))}`;
  const whereAt = findWord(phrases, /^(from|where)$/, restAt);
  if (kind === "insert" || phrases[whereAt]?.word === "from") return undefined;
  const table = phrases.slice(verbAt + (onConflict ? 3 : 1), findWord(phrases, /^set$/, restAt));
  return `${start} FROM ${textOf(source, table)} ${textOf(source, phrases.slice(whereAt))}`;
}

function parseText(source: string, hasParameters: boolean): ParsedStatement[] {
  if (source.includes("\0")) throw new HoldpointError("The SQL holds a NUL character. Write char(0) instead.");
  return readPhrases(source).map((phrases) => {
    if (!hasParameters && somePhrase(phrases, ({ word }) => /^[?:@$#]/.test(word))) {
      throw new HoldpointError(
        "The SQL has a placeholder, or a mark that SQLite does not know. Write the value itself.",
      );
    }
    const parsed = parseRowStatement(source, phrases) ?? parseSchemaStatement(source, phrases);
    if (parsed) return requireOwnTable(parsed);
    const isQuery = /^(select|values|with)$/.test(phrases[0]?.word ?? "");
    if (isQuery) return { kind: "select", source, phrases, text: textOf(source, phrases), parameters: [] };
    const start = phrases
      .slice(0, 3)
      .map(({ word }) => word)
      .join(" ");
    const [pattern, reason] = REFUSED.find(([pattern]) => pattern.test(start)) ?? [
      /^(create |drop |alter )?\S+/,
      undefined,
    ];
    const kind = clip(pattern.exec(start)?.[0] ?? start, 40).toUpperCase();
    throw new HoldpointError(
      reason
        ? `${kind} is not allowed, because ${reason}`
        : `This ${kind} statement is not allowed. Use only ${TAKEN}.`,
    );
  });
}

function parseRowStatement(source: string, all: Phrase[]): RowStatement | undefined {
  const isVerb = ({ word }: Phrase, at: number): boolean =>
    /^(insert|update|delete|select|values)$/.test(word) || (word === "replace" && all[at + 1]?.word === "into");
  const verbAt = all[0]?.word === "with" ? all.findIndex(isVerb) : 0;
  const verb = all[verbAt]?.word;
  const kind = verb === "replace" ? "insert" : verb;
  if (kind !== "insert" && kind !== "update" && kind !== "delete") return undefined;
  const hasOr = all[verbAt + 1]?.word === "or";
  const onConflict = hasOr ? all[verbAt + 2]?.word : verb === "replace" ? verb : undefined;
  const { name, next: restAt } = readName(all, verbAt + (hasOr ? 3 : 1) + (kind === "update" ? 0 : 1));
  const phrases = all.slice(0, findWord(all, /^returning$/));
  return { kind, name, onConflict, verbAt, restAt, source, phrases, text: textOf(source, phrases), parameters: [] };
}

function parseSchemaStatement(source: string, phrases: Phrase[]): SchemaStatement | undefined {
  const words = phrases
    .slice(0, 6)
    .map(({ word }) => `${word} `)
    .join("");
  const [start = "", verb, object] =
    /^(create|drop|alter) (?:unique )?(table|index|view) (?:if (?:not )?exists )?/.exec(words) ?? [];
  if (!verb) return undefined;
  const { name, next } = readName(phrases, start.split(" ").length - 1);
  const rest = phrases.slice(next);
  const common = {
    name,
    rest,
    source,
    phrases,
    text: textOf(source, phrases),
    parameters: [],
    column: "",
    newName: "",
  };
  if (verb !== "alter") return { ...common, kind: `${verb} ${object}` as SchemaStatement["kind"] };
  const [action, second] = rest.map(({ word }) => word);
  const newName = rest.at(-1)?.name ?? "";
  if (action === "rename" && second === "to") return { ...common, kind: "rename table", newName };
  if (action !== "add" && action !== "drop" && action !== "rename") {
    throw new HoldpointError(
      "SQLite's ALTER TABLE can only add, drop or rename a column, or rename the table. Add a new column and fill it.",
    );
  }
  return { ...common, kind: `${action} column`, column: rest[second === "column" ? 2 : 1]?.name ?? "", newName };
}

function readName(phrases: Phrase[], at: number): { name: string; next: number } {
  const first = phrases[at]?.name ?? "";
  if (phrases[at + 1]?.word !== ".") return { name: first, next: at + 1 };
  if (lowerAscii(first) !== "main") {
    throw new HoldpointError(
      `SQLite has no schema ${clip(first, 100)} that can be changed. Name the table without it.`,
    );
  }
  return { name: phrases[at + 2]?.name ?? "", next: at + 3 };
}

function requireOwnTable<T extends { name: string }>(statement: T): T {
  if (!/^(sqlite|libsql)_/i.test(statement.name)) return statement;
  throw new HoldpointError(`${clip(statement.name, 100)} belongs to SQLite itself, and cannot be changed. ${BY_HAND}`);
}
