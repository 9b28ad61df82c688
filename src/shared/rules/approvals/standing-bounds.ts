import { posix } from "node:path";
import { countSummaryRows, type EffectSummary } from "../calls/effect-summary.ts";
import { qualifiedTableName, type ReachedPath, type ReachedTable } from "../calls/reach.ts";
import type { StandingLimits } from "../policy/ruling.ts";

/** What an approver chooses when they allow similar calls. */
export type StandingTerms = {
  forMs: number;
  uses: number;
  /** The most rows and files, together, that one call may change. */
  size: number;
};

/** Which calls are similar. It comes from the effect of the call that was approved, and nobody chooses it. */
export interface StandingScope {
  tool: string;
  tables: { name: string; access: ReachedTable["access"] }[];
  /** Each covers the folders in it too, except for the workspace itself, which is ".". */
  folders: { name: string; access: ReachedPath["access"] }[];
  /** Whether calls that cannot be undone are covered. */
  irreversible: boolean;
}

/** Undefined for an effect that no standing approval covers: one that is not fully counted, or changes the schema. */
export function measureEffect(effect: EffectSummary | undefined): number | undefined {
  const rows = effect && countSummaryRows(effect);
  return rows === undefined || effect?.files === undefined || effect.schemaChange ? undefined : rows + effect.files;
}

export function scopeOfEffect(tool: string, { tables, paths, reversible }: EffectSummary): StandingScope {
  const folders: StandingScope["folders"] = [];
  // A folder that is made for what it will hold must not open the folder above it.
  const holders = new Set(paths.flatMap(({ path, access }) => (access === "write" ? posix.dirname(path) : [])));
  const own = paths.filter(({ path, access }) => access !== "write" || !holders.has(path));
  for (const file of own.toSorted((a, b) => a.path.length - b.path.length))
    if (!coversPath(folders, file)) folders.push({ name: posix.dirname(file.path), access: file.access });
  return {
    tool,
    tables: tables.map((table) => ({ name: qualifiedTableName(table), access: table.access })),
    folders,
    irreversible: !reversible,
  };
}

export function isWithinBounds(
  bounds: StandingScope & StandingTerms,
  { tool, effect }: { tool: string; effect?: EffectSummary },
): boolean {
  if (!effect || tool !== bounds.tool || (measureEffect(effect) ?? Infinity) > bounds.size) return false;
  const coversTable = (table: ReachedTable): boolean =>
    bounds.tables.some(({ name, access }) => name === qualifiedTableName(table) && access === table.access);
  return (
    (effect.reversible || bounds.irreversible) &&
    effect.tables.every(coversTable) &&
    effect.paths.every((file) => coversPath(bounds.folders, file))
  );
}

function coversPath(folders: StandingScope["folders"], { path, access }: ReachedPath): boolean {
  return folders.some(
    (folder) =>
      folder.access === access && (posix.dirname(path) === folder.name || `${path}/`.startsWith(`${folder.name}/`)),
  );
}

export function narrowestLimits(all: StandingLimits[]): StandingLimits {
  return { forMs: Math.min(...all.map(({ forMs }) => forMs)), uses: Math.min(...all.map(({ uses }) => uses)) };
}

export function narrowestTerms(all: StandingTerms[]): StandingTerms {
  return { ...narrowestLimits(all), size: Math.min(...all.map(({ size }) => size)) };
}

export function isWithinLimits(terms: StandingLimits, limits: StandingLimits): boolean {
  return terms.forMs <= limits.forMs && terms.uses <= limits.uses;
}

/** The most that these gates let people allow in advance. Undefined unless every one of them has `standing`. */
export function findStandingLimits(gates: { standing?: StandingLimits }[]): StandingLimits | undefined {
  const limits = gates.flatMap(({ standing }) => standing ?? []);
  return limits.length > 0 && limits.length === gates.length ? narrowestLimits(limits) : undefined;
}
