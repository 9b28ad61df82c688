import type { ChangedColumn } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import { findWord, type Phrase, somePhrase, splitAtCommas } from "../phrases.ts";
import type { RowStatement } from "./statements.ts";

export type Stated = NonNullable<ChangedColumn["stated"]>;

export interface Assignment {
  /** In lower case. */
  column: string;
  /** Undefined where the text does not say which expression goes with the column. */
  value?: Phrase[];
  /** Its names may be those of other tables' columns. */
  hasSource: boolean;
}

const CHANCE = /^(random|randomblob|uuid|last_insert_rowid)$/;
const CLOCK = /^(current_(timestamp|date|time)|'now'|'subsec(ond)?')$/;
/** Without a time, these take the present one. */
const DATE_FUNCTION = /^(date|time|datetime|julianday|unixepoch)$/;
const END_OF_COLUMNS = /^(from|where|group|having|window|order|limit|union|intersect|except|on)$/;

/** The values that an INSERT or an UPDATE gives. `columns` are those that an INSERT without a list fills. */
export function listAssignments(statement: RowStatement, columns: string[]): Assignment[] {
  const { kind, phrases, restAt } = statement;
  const rest = phrases.slice(restAt + (phrases[restAt]?.word === "as" ? 2 : 0));
  const assignments = kind === "insert" ? listInserted(rest, columns) : [];
  for (let at = findWord(rest, /^set$/); at < rest.length; at = findWord(rest, /^set$/, at + 1)) {
    const end = findWord(rest, END_OF_COLUMNS, at);
    const hasSource = rest[end]?.word === "from" || assignments.some((each) => each.hasSource);
    for (const [target, , ...value] of splitAtCommas(rest.slice(at + 1, end))) {
      const names = target?.word === "(" ? splitAtCommas(target.inner).map(([name]) => name) : [target];
      const values = names.length > 1 ? listRows(value[0]?.inner ?? [], true)[0] : [value];
      const isQuery = names.length > 1 && /^(select|with)$/.test(value[0]?.inner[0]?.word ?? "");
      for (const [place, name] of names.entries()) {
        assignments.push({
          column: lowerAscii(name?.name ?? ""),
          value: values?.[place],
          hasSource: hasSource || isQuery,
        });
      }
    }
  }
  return assignments;
}

export function classifyAssignment({ value, hasSource }: Assignment): Stated {
  if (!value) return "computed";
  if (isMadeAtRunTime(value)) return "run time";
  const readsMore = somePhrase(
    value,
    ({ word }, next, previous) =>
      /^(select|changes|total_changes)$/.test(word) ||
      usesClockOrChance(word, next) ||
      (previous?.word === "in" && word !== "("),
  );
  const isConstant = value.length === 1 && /^(['\d?]|null$)/.test(value[0]?.word ?? "");
  return readsMore || (hasSource && !isConstant) ? "computed" : "plain";
}

/** Whether the value itself comes from the clock or from chance. A condition that asks the time does not make it so. */
export function isMadeAtRunTime(value: Phrase[]): boolean {
  let inCondition = false;
  return value.slice(0, findWord(value, /^(from|where)$/)).some(({ word, inner }, at) => {
    if (word === "when" || word === "then") inCondition = word === "when";
    if (inCondition) return false;
    const isIif = value[at - 1]?.word === "iif";
    return (
      usesClockOrChance(word, value[at + 1]) || isMadeAtRunTime(isIif ? inner.slice(findWord(inner, /^,$/)) : inner)
    );
  });
}

export function mayVary(phrases: Phrase[]): boolean {
  return somePhrase(phrases, ({ word }, next) => usesClockOrChance(word, next));
}

function usesClockOrChance(word: string, next: Phrase | undefined): boolean {
  if (CLOCK.test(word)) return true;
  if (next?.word !== "(") return false;
  if (word === "strftime") return !next.inner.some((phrase) => phrase.word === ",");
  return CHANCE.test(word) || (DATE_FUNCTION.test(word) && next.inner.length === 0);
}

function listInserted(rest: Phrase[], allColumns: string[]): Assignment[] {
  if (rest[0]?.word === "default") return [];
  const listed = rest[0]?.word === "(" ? splitAtCommas(rest[0].inner).map(([name]) => name?.name ?? "") : undefined;
  const columns = (listed ?? allColumns).map(lowerAscii);
  const hasSource = findWord(rest, /^select$/) < rest.length;
  return listRows(rest, false).flatMap((row) =>
    columns.map((column, at) => ({ column, value: row.length === columns.length ? row[at] : undefined, hasSource })),
  );
}

/** The expressions of each row of a VALUES, and of each part of a compound SELECT. */
function listRows(phrases: Phrase[], mayBeBare: boolean): Phrase[][][] {
  const rows: Phrase[][][] = [];
  for (
    let at = findWord(phrases, /^(select|values)$/);
    at < phrases.length;
    at = findWord(phrases, /^(select|values)$/, at + 1)
  ) {
    const items = splitAtCommas(phrases.slice(at + 1, findWord(phrases, END_OF_COLUMNS, at)));
    if (phrases[at]?.word === "select") rows.push(items);
    else for (const [row] of items) rows.push(splitAtCommas(row?.inner ?? []));
  }
  return rows.length === 0 && mayBeBare ? [splitAtCommas(phrases)] : rows;
}
