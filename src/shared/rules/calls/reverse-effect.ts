import { type Effect, emptyEffect, type FileChange, type RowChange } from "./effect.ts";

const ROW_REVERSALS = { insert: "delete", update: "update", delete: "insert" } as const;
const FILE_REVERSALS = { create: "delete", update: "update", delete: "create" } as const;

/** What an undo is certain to change, if nothing else has changed since. Its own triggers and cascades may add to that. */
export function reverseEffect({ rows, files }: Effect): Effect {
  return { ...emptyEffect(), rows: rows.flatMap(reverseRows), files: files.flatMap(reverseFile) };
}

/** An undo keeps the rows that a trigger inserted. */
function reverseRows({ table, action, cause, count }: RowChange): RowChange[] {
  if (count === 0 || (cause === "trigger" && action === "insert")) return [];
  return [{ table, action: ROW_REVERSALS[action], cause: "statement", count }];
}

/** A folder that the call made may be in use by then, and stay. */
function reverseFile({ path, action, to = path, folder }: FileChange): FileChange[] {
  if (action === "move") return [{ path: to, action, to: path, folder }];
  return folder && action === "create" ? [] : [{ path, action: FILE_REVERSALS[action], folder }];
}
