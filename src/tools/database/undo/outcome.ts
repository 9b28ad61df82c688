import { z } from "zod";
import type { Json } from "../../../shared/base/json.ts";
import { tableNameSchema } from "../../../shared/rules/calls/reach.ts";
import { digestState } from "../../common/drift.ts";
import { type ChangedRows, isSameValue, type StoredValue } from "../common/change.ts";
import type { Outcome, RowStore } from "../common/row-store.ts";
import { exactly, isWhole, valuesOf } from "./saved-change.ts";

/** One changed row: where to look, and a digest of what is there before the commit and after it. Null is no row. */
const probe = z.object({
  table: tableNameSchema,
  key: z.array(z.string()),
  at: z.custom<StoredValue[]>(Array.isArray),
  columns: z.array(z.string()),
  before: z.string().nullable(),
  after: z.string().nullable(),
});
const evidenceSchema = z.object({
  transactionId: z.string().nullable(),
  probes: z.array(probe),
});

type Probe = z.infer<typeof probe>;

const PROBES = 24;
/** Of a key, as JSON. */
const KEY_LENGTH = 300;

/** It is stored even where no undo data is, so it holds no value but those that find a row. */
export function buildEvidence(transactionId: string | undefined, changes: ChangedRows[]): Json {
  const usable = changes.filter(isWhole).slice(0, PROBES);
  const probes = usable.flatMap((change) => listProbes(change, Math.floor(PROBES / usable.length), changes));
  return { transactionId: transactionId ?? null, probes } as Json;
}

export async function findOutcome(store: RowStore, evidence: Json): Promise<Outcome> {
  const { data } = evidenceSchema.safeParse(evidence);
  if (!data) return "unknown";
  const answer = await store.askOutcome(data.transactionId ?? undefined);
  if (answer !== "rows") return answer;
  const { probes } = data;
  const tables = await store.describe(probes.map(({ table }) => table));
  const seen = new Set<Outcome>();
  for (const [nth, { key, at, columns, before, after }] of probes.entries()) {
    const table = tables[nth];
    const places = [...key, ...columns].map((name) => table?.columns.findIndex((column) => column.name === name) ?? -1);
    if (!table || places.includes(-1)) return "unknown";
    const [row] = await store.find(table, places.slice(0, key.length), [at]);
    const now = row ? digestState(places.slice(key.length).map((place) => exactly(row[place]))) : null;
    seen.add(now === after ? "made" : now === before ? "not made" : "unknown");
  }
  const [only = "unknown"] = seen;
  return seen.size === 1 ? only : "unknown";
}

/** A row that moves is looked for at its new place, and a place that two rows share in turn tells nothing. */
function listProbes(change: ChangedRows, most: number, changes: ChangedRows[]): Probe[] {
  const { table, action, columns, rows } = change;
  const keys = [...columns.keys()].filter((at) => columns[at]?.isKey);
  const byRowid = keys.length === 0;
  const addressOf = (row: ChangedRows["rows"][number], side: "before" | "after"): StoredValue[] | undefined => {
    const values = valuesOf(row, side);
    return (
      values &&
      (byRowid ? row.rowids && [row.rowids[side === "before" ? 0 : 1]] : keys.map((at) => exactly(values[at])))
    );
  };
  const siblings = changes
    .filter((other) => other.columns === columns || JSON.stringify(other.table) === JSON.stringify(table))
    .flatMap((other) => other.rows);
  const step = Math.ceil(rows.length / most);
  return rows
    .filter((_, at) => at % step === 0)
    .flatMap((row) => {
      const at = addressOf(row, action === "delete" ? "before" : "after");
      if (!at || at.includes(null) || JSON.stringify(at).length > KEY_LENGTH) return [];
      const isHere = (address: StoredValue[] | undefined): boolean =>
        address?.every((value, nth) => isSameValue(value, at[nth])) ?? false;
      const [before, after] = (["before", "after"] as const).map((side) => {
        const there = isHere(addressOf(row, side)) ? row : siblings.find((other) => isHere(addressOf(other, side)));
        return there && valuesOf(there, side);
      });
      // Other columns may go on changing.
      const compared = [...columns.keys()].filter(
        (place) => !before || !after || !isSameValue(before[place], after[place]),
      );
      const digest = (values: StoredValue[] | undefined): string | null =>
        values ? digestState(compared.map((place) => exactly(values[place]))) : null;
      const name = (place: number): string => columns[place]?.name ?? "";
      if (compared.length === 0) return [];
      return {
        table,
        key: byRowid ? [""] : keys.map(name),
        at,
        columns: compared.map(name),
        before: digest(before),
        after: digest(after),
      };
    });
}
