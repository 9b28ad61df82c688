import { HoldpointError } from "../../base/errors.ts";
import type { Pause } from "../../rules/runs/pause.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

/** It has one record, `CURRENT`, for as long as Holdpoint is paused. */
export const PAUSES: Table<Pause> = { name: "pause", isRare: true };
export const CURRENT = "current";

/** A record that does not open counts as a pause, which an admin can end like any other. */
const DAMAGED: Pause = { by: { id: "unknown", name: "Someone" }, at: 0 };

export class Paused extends HoldpointError {
  override readonly name = "Paused";

  constructor() {
    super("Holdpoint is paused.");
  }
}

/** Read in a transaction, it makes the commit fail if a pause begins or ends first. */
export function loadPause(records: Pick<Transaction, "get">): Promise<Pause | undefined> {
  return records.get(PAUSES, CURRENT).catch((error: unknown) => ignoreDamagedRecord(error) ?? DAMAGED);
}

export async function refuseIfPaused(records: Pick<Transaction, "get">): Promise<void> {
  if (await loadPause(records)) throw new Paused();
}
