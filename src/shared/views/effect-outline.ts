import { escapeInvisible } from "../base/text/visible.ts";
import { capitalise, formatBytes, formatList } from "../base/text/wording.ts";
import { describeRowCount } from "../rules/calls/describe-effect.ts";
import type { Effect, FileChange, RowChange } from "../rules/calls/effect.ts";
import { qualifiedTableName, tableNameForTools } from "../rules/calls/reach.ts";

/** One thing that a call changes: "orders" and "900 rows deleted by a trigger". A schema change has no `name`. */
export interface OutlineItem {
  name?: string;
  text: string;
  action: RowChange["action"];
}

const ROW_WORDS = {
  insert: { done: "inserted", preposition: "into" },
  update: { done: "updated", preposition: "in" },
  delete: { done: "deleted", preposition: "from" },
};
const CAUSES = { statement: "by the statement", cascade: "by a cascade", trigger: "by a trigger" };
const FILE_WORDS = {
  create: { done: "created", action: "insert" },
  update: { done: "changed", action: "update" },
  move: { done: "moved", action: "update" },
  delete: { done: "deleted", action: "delete" },
} as const;

/** Each table, schema change and file of a masked effect. It is empty if the leading line has said it all. */
export function buildOutline(effect: Effect, line: string): OutlineItem[] {
  const { rows, files, schemaChanges, unmeasured } = effect;
  const isPlain = rows.length <= 1 && rows.every(({ cause }) => cause === "statement");
  const items: OutlineItem[] = [
    ...schemaChanges
      .filter(({ text }) => !line.includes(escapeInvisible(text.slice(1))))
      .map(({ text }): OutlineItem => ({ text, action: text.startsWith("Drops") ? "delete" : "update" })),
    ...(isPlain ? [] : rows).map((change) => ({
      name: tableNameForTools(change.table),
      text: `${describeRowCount([change], unmeasured !== undefined)} ${describeAction(change)}`,
      action: change.action,
    })),
    ...(files.length > 1 ? files.filter(({ path }) => !isNamedIn(line, path)).map(outlineFile) : []),
  ];
  return items.map(({ name, text, action }) => ({ name: name && showName(name), text: showName(text), action }));
}

/** Whether the line spells out the name, as a whole and with no white space that a reader could miss. */
export function isNamedIn(line: string, name: string): boolean {
  return /^\S+(?: \S+)*$/.test(name) && [" ", ": ", ", "].some((end) => `${line} `.includes(` ${name}${end}`));
}

/** "deleted by a trigger". */
export function describeAction({ action, cause }: RowChange): string {
  return `${ROW_WORDS[action].done} ${CAUSES[cause]}`;
}

/** "Deleted from orders", with the cause only where two changes would otherwise have the same label. */
export function labelChange(change: RowChange, { rows }: Effect): string {
  const { table, action, cause } = change;
  const alike = rows.filter(
    (each) => each.action === action && qualifiedTableName(each.table) === qualifiedTableName(table),
  );
  const { done, preposition } = ROW_WORDS[action];
  return showName(
    `${capitalise(done)} ${preposition} ${tableNameForTools(table)}${alike.length > 1 ? ` ${CAUSES[cause]}` : ""}`,
  );
}

export function describeBusyColumns({ table, busyColumns = [] }: RowChange): string[] {
  if (busyColumns.length === 0) return [];
  const [verb, is] = busyColumns.length === 1 ? ["keeps", "is"] : ["keep", "are"];
  const columns = formatList(busyColumns);
  return [`In ${tableNameForTools(table)}, ${columns} ${verb} changing, and ${is} left out of what you approve.`];
}

export function outlineFile({ path, action, to, folder, bytes }: FileChange): OutlineItem {
  const size = bytes === undefined || folder ? "" : ` (${formatBytes(bytes)})`;
  const { done, action: kind } = FILE_WORDS[action];
  return { name: folder ? `${path}/` : path, text: `${done}${to ? ` to ${to}` : ""}${size}`, action: kind };
}

/** A line end in a name must not start what looks like another item. */
export function showName(text: string): string {
  return escapeInvisible(text.replaceAll("\r", "⟨U+000D⟩").replaceAll("\n", "⟨U+000A⟩").replaceAll("\t", "⟨U+0009⟩"));
}
