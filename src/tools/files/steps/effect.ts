import { formatBytes } from "../../../shared/base/text/wording.ts";
import { type Effect, emptyEffect, type FileChange } from "../../../shared/rules/calls/effect.ts";
import { LIMITS } from "../../common/limits.ts";
import type { Entry } from "../workspace/entry.ts";
import { measureSavedChange } from "./saved-change.ts";
import type { FilePlan, Step } from "./step.ts";

export function describeEffect({ steps, warnings = [] }: Pick<FilePlan, "steps" | "warnings">): Effect {
  const effect = { ...emptyEffect(), files: steps.flatMap(listFileChanges), warnings };
  if (isReversible(steps)) return effect;
  return {
    ...effect,
    irreversible: `the old content would take over ${formatBytes(LIMITS.undoBytes)} to save`,
  };
}

export function isReversible(steps: Step[]): boolean {
  return measureSavedChange(steps) <= LIMITS.undoBytes;
}

function listFileChanges({ path, before, after, to, makes, prunes = [] }: Step): FileChange[] {
  const action = to !== undefined ? "move" : after.length === 0 ? "delete" : before.length === 0 ? "create" : "update";
  const describe = (entry: Entry): FileChange => ({
    path: path + entry.name,
    action,
    ...(to !== undefined && { to: to + entry.name }),
    ...(entry.type === "folder" && { folder: true }),
    ...(entry.type === "file" && { bytes: entry.size }),
  });
  return [
    ...makes.map((path): FileChange => ({ path, action: "create", folder: true })),
    ...(after.length > 0 ? after : before).map(describe).sort((a, b) => (a.path < b.path ? -1 : 1)),
    ...prunes.map((path): FileChange => ({ path, action: "delete", folder: true })),
  ];
}
