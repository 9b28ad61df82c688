import type { ChangeTarget } from "./undo-protocol.ts";

/** One commit of a bundled tool's call. A call makes one, except for an undo of both rows and files. */
export interface SavedChange {
  id: string;
  target: ChangeTarget;
  /** Set if the data that reverses it was kept: until when, and what that takes in Redis. */
  undo?: { until: number; bytes: number };
}

/** When the first of these changes can no longer be undone. Undefined unless there are some, and all kept their data. */
export function undoableUntil(changes: readonly SavedChange[] = []): number | undefined {
  const until = Math.min(...changes.map(({ undo }) => undo?.until ?? 0));
  return changes.length > 0 && until > 0 ? until : undefined;
}
