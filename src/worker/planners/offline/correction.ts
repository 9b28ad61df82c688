import { type Intent, intentOf, isHedged } from "./intent.ts";
import { bare, isQuoted, match, split, unquoted } from "./phrase.ts";
import { assignmentsOf, pathOf, type RowsTarget, rowsOf, type Target, type Term, targetOf, termsOf } from "./target.ts";

/** A clause that only says that the call was wrong. */
const OBJECTION =
  /^(?:no|nope|sorry|oops|actually|please|thanks|not (?:that one|this one|\S+|the \S+ (?:one|file))|(?:that(?:['’]s| is) the )?wrong \w+)$/i;
const LONGEST_NOTE = 600;

/** The task as an approver's note amends it. Only a note that is understood in full counts. */
export function corrected(intent: Intent, note: string): Intent | undefined {
  if (note.length > LONGEST_NOTE) return undefined;
  const clauses = split(note, /[,;.!:](?:\s|$)|\s[-–—]\s|\n/).filter((clause) => !OBJECTION.test(clause));
  const [clause] = clauses;
  if (!clause || clauses.length > 1 || /\?/.test(clause) || isHedged(clause)) return undefined;

  const [said = "", instead] = match(bare(clause), /^(.+?)( instead(?: of .+)?)?$/) ?? [];
  const restated = intentOf(said, () => undefined);
  if (restated?.verb === intent.verb) {
    if (restated.verb !== "show" && restated.verb !== "delete") return restated;
    const target = "target" in intent ? ofSameKind(intent.target, restated.target) : undefined;
    return target && { ...restated, target };
  }
  const [named] =
    match(
      said,
      /^(?:use|try|take|pick|i meant|it should be|make it|call it|name it|(?:write|save|put) it (?:to|in|as)) (.+)$/,
    ) ?? [];
  const phrase = named ?? (instead ? said : undefined);

  switch (intent.verb) {
    case "write": {
      const [words] = match(said, /^(?:say|write|it should say|make it say) (.+)$/) ?? [];
      if (words) return isQuoted(words) ? { ...intent, content: unquoted(words) } : undefined;
      const path = phrase && pathOf(phrase);
      return path ? { ...intent, path } : undefined;
    }
    case "update": {
      const [sets] = match(said, /^set (.+)$/) ?? [];
      const set = sets && assignmentsOf(sets);
      if (set) return { ...intent, set: replacing(intent.set, set) };
      const target = otherRows(intent.target, phrase ?? said);
      return target && { ...intent, target };
    }
    case "show":
    case "delete": {
      const target =
        intent.target.type === "rows" ? otherRows(intent.target, phrase ?? said) : other(intent.target, phrase);
      return target && { ...intent, target };
    }
    default:
      return undefined;
  }
}

/** A note on a call about a file never leads to the database, nor the other way round. */
function ofSameKind(before: Target, after: Target): Target | undefined {
  if (before.type === "either") return after;
  if (after.type !== "either") return (before.type === "rows") === (after.type === "rows") ? after : undefined;
  return before.type === "rows" ? { type: "rows", name: after.name, where: [] } : { type: "file", name: after.name };
}

function other(before: Target, phrase: string | undefined): Target | undefined {
  const target = phrase ? targetOf(phrase.replace(/ one$/i, " file")) : undefined;
  return target && ofSameKind(before, target);
}

/** `user 4`, or `where id is 4`. A new condition narrows the old ones, and replaces only one on the same column. */
function otherRows(before: RowsTarget, phrase: string): RowsTarget | undefined {
  const [clause] = match(phrase, /^(?:only )?where (.+)$/) ?? match(phrase, /^(id\b.+)$/) ?? [];
  if (clause) {
    const where = termsOf(clause, true);
    return where && { ...before, where: replacing(before.where, where) };
  }
  return /^\S+ #?\d+$/.test(phrase) ? rowsOf(phrase)?.target : undefined;
}

function replacing(before: Term[], after: Term[]): Term[] {
  const columns = after.map((term) => term.column.toLowerCase());
  return [...before.filter((term) => !columns.includes(term.column.toLowerCase())), ...after];
}
