import type { JsonObject } from "../../base/json.ts";
import { countRows, type Effect, type FileChange, type RowChange } from "./effect.ts";
import { qualifiedTableName, type Reach, type ReachedPath, type ReachedTable } from "./reach.ts";

/** What the policy needs to know of an `Effect`. It is stored with the call. A count that is not known is left out. */
export interface EffectSummary {
  measured: boolean;
  reversible: boolean;
  schemaChange: boolean;
  /** It has warnings for people. */
  warns?: true;
  inserted?: number;
  updated?: number;
  deleted?: number;
  files?: number;
  /** If it is unmeasured, there may be more than these. */
  tables: ReachedTable[];
  paths: ReachedPath[];
}

export function summarizeEffect(effect: Effect): EffectSummary {
  const { rows, schemaChanges, files } = effect;
  const measured = effect.unmeasured === undefined;
  const count = (action: RowChange["action"]): number | undefined =>
    measured && !rows.some((change) => change.action === action && change.upTo) ? countRows(effect, action) : undefined;
  const tables: ReachedTable[] = [
    ...rows.map(({ table, action, cause }) => ({ ...table, access: action, ...(cause === "statement" && DIRECT) })),
    ...schemaChanges.flatMap(({ table }) => (table ? { ...table, access: "update" as const, ...DIRECT } : [])),
  ];
  return {
    measured,
    reversible: effect.irreversible === undefined,
    schemaChange: schemaChanges.length > 0,
    ...(effect.warnings.length > 0 && { warns: true }),
    inserted: count("insert"),
    updated: count("update"),
    deleted: count("delete"),
    files: measured ? files.filter(({ folder }) => !folder).length : undefined,
    tables: addMissing([], tables, tableKey),
    paths: files.flatMap(listChangedPaths),
  };
}

const DIRECT = { direct: true } as const;

function listChangedPaths({ path, action, to }: FileChange): ReachedPath[] {
  const access = action === "delete" || action === "move" ? "delete" : "write";
  return [{ path, access }, ...(to === undefined ? [] : [{ path: to, access: "write" as const }])];
}

/** Rows in all, if every count is known. */
export function countSummaryRows({ inserted, updated, deleted }: EffectSummary): number | undefined {
  if (inserted === undefined || updated === undefined || deleted === undefined) return undefined;
  return inserted + updated + deleted;
}

/** The counts under the names that conditions use, for the audit trail. One that is not known is null. */
export function effectCountsToJson(effect: EffectSummary): JsonObject {
  return {
    rows: countSummaryRows(effect) ?? null,
    inserted: effect.inserted ?? null,
    updated: effect.updated ?? null,
    deleted: effect.deleted ?? null,
    files: effect.files ?? null,
    schema_change: effect.schemaChange,
    reversible: effect.reversible,
    measured: effect.measured,
  };
}

/** Whatever a call was seen to change, it reaches, even if the schema did not show the route. */
export function addEffectToReach(reach: Reach | undefined, effect: EffectSummary): Reach {
  return {
    ...reach,
    tables: addMissing(reach?.tables ?? [], effect.tables, tableKey),
    paths: addMissing(reach?.paths ?? [], effect.paths, ({ path, access }) => `${access} ${path}`),
  };
}

function tableKey(table: ReachedTable): string {
  return `${table.access} ${qualifiedTableName(table)}`;
}

function addMissing<T>(known: T[], more: T[], keyOf: (item: T) => string): T[] {
  const keys = new Set(known.map(keyOf));
  return [...known, ...more.filter((item) => !keys.has(keyOf(item)) && keys.add(keyOf(item)))];
}
