import { type Intent, isHedged, parseIntent } from "./intent.ts";
import { isQuoted, matchOutsideQuotes, normalizePhrase, splitOutsideQuotes, stripQuotes } from "./phrase.ts";
import {
  type ColumnTerm,
  parseAssignments,
  parsePath,
  parseRowsTarget,
  parseTarget,
  parseTerms,
  type RowsTarget,
  type TaskTarget,
} from "./target.ts";

/** A clause that only says that the call was wrong. */
const OBJECTION =
  /^(?:no|nope|sorry|oops|actually|please|thanks|not (?:that one|this one|\S+|the \S+ (?:one|file))|(?:that(?:['’]s| is) the )?wrong \w+)$/i;
const LONGEST_NOTE = 600;

/** The task as an approver's note amends it. Only a note that is understood in full counts. */
export function applyCorrection(intent: Intent, note: string): Intent | undefined {
  if (intent.verb === "change") {
    const restated = parseIntent(note, () => undefined);
    return restated?.verb === "change" ? restated : undefined;
  }
  if (note.length > LONGEST_NOTE) return undefined;
  const clauses = splitOutsideQuotes(note, /[,;.!:](?:\s|$)|\s[-–—]\s|\n/).filter((clause) => !OBJECTION.test(clause));
  const [clause] = clauses;
  if (!clause || clauses.length > 1 || /\?/.test(clause) || isHedged(clause)) return undefined;

  const [said = "", instead] = matchOutsideQuotes(normalizePhrase(clause), /^(.+?)( instead(?: of .+)?)?$/) ?? [];
  const restated = parseIntent(said, () => undefined);
  if (restated?.verb === intent.verb) {
    if (restated.verb !== "show" && restated.verb !== "delete") return restated;
    const target = "target" in intent ? keepTargetKind(intent.target, restated.target) : undefined;
    return target && { ...restated, target };
  }
  const [named] =
    matchOutsideQuotes(
      said,
      /^(?:use|try|take|pick|i meant|it should be|make it|call it|name it|(?:write|save|put) it (?:to|in|as)) (.+)$/,
    ) ?? [];
  const phrase = named ?? (instead ? said : undefined);

  switch (intent.verb) {
    case "write": {
      const [words] = matchOutsideQuotes(said, /^(?:say|write|it should say|make it say) (.+)$/) ?? [];
      if (words) return isQuoted(words) ? { ...intent, content: stripQuotes(words) } : undefined;
      const path = phrase && parsePath(phrase);
      return path ? { ...intent, path } : undefined;
    }
    case "update": {
      const [sets] = matchOutsideQuotes(said, /^set (.+)$/) ?? [];
      const set = sets && parseAssignments(sets);
      if (set) return { ...intent, set: replaceTerms(intent.set, set) };
      const target = parseOtherRows(intent.target, phrase ?? said);
      return target && { ...intent, target };
    }
    case "show":
    case "delete": {
      const target =
        intent.target.type === "rows"
          ? parseOtherRows(intent.target, phrase ?? said)
          : parseOtherTarget(intent.target, phrase);
      return target && { ...intent, target };
    }
    default:
      return undefined;
  }
}

/** A note on a call about a file never leads to the database, nor the other way round. */
function keepTargetKind(before: TaskTarget, after: TaskTarget): TaskTarget | undefined {
  if (before.type === "either") return after;
  if (after.type !== "either") return (before.type === "rows") === (after.type === "rows") ? after : undefined;
  return before.type === "rows" ? { type: "rows", name: after.name, where: [] } : { type: "file", name: after.name };
}

function parseOtherTarget(before: TaskTarget, phrase: string | undefined): TaskTarget | undefined {
  const target = phrase ? parseTarget(phrase.replace(/ one$/i, " file")) : undefined;
  return target && keepTargetKind(before, target);
}

/** `user 4`, or `where id is 4`. A new condition narrows the old ones, and replaces only one on the same column. */
function parseOtherRows(before: RowsTarget, phrase: string): RowsTarget | undefined {
  const [clause] =
    matchOutsideQuotes(phrase, /^(?:only )?where (.+)$/) ?? matchOutsideQuotes(phrase, /^(id\b.+)$/) ?? [];
  if (clause) {
    const where = parseTerms(clause, true);
    return where && { ...before, where: replaceTerms(before.where, where) };
  }
  return /^\S+ #?\d+$/.test(phrase) ? parseRowsTarget(phrase)?.target : undefined;
}

function replaceTerms(before: ColumnTerm[], after: ColumnTerm[]): ColumnTerm[] {
  const columns = after.map((term) => term.column.toLowerCase());
  return [...before.filter((term) => !columns.includes(term.column.toLowerCase())), ...after];
}
