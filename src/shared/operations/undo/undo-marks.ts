import type { Table } from "../../store/table.ts";

/** By the change's id: the latest run that was started to undo it, and whether it did. */
export const UNDO_MARKS: Table<{ runId: string; done?: true }> = { name: "undo" };
