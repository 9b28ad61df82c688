import { exportSignedAudit } from "../../src/shared/operations/audit/export-audit.ts";

export async function exported({ store }) {
  const lines: string[] = [];
  await exportSignedAudit(store, async (line) => void lines.push(line));
  return lines;
}

/** Adds `count` entries to the trail. */
export function note({ store }, count: number, { at = Date.now(), task = "t" } = {}) {
  return store.transact(async (tx) => {
    for (let n = 0; n < count; n++) tx.audit({ event: "task.refused", at, detail: { task, n } });
  });
}

export const jsonLines = (text: string) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
