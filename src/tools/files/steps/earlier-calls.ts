import { lstatSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { type Disk, entryVersion } from "../workspace/disk.ts";
import type { InWorkspace } from "../workspace/in-workspace.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Planner } from "./plan-handlers.ts";
import { listChangedPaths, type Step, simulateStep } from "./step.ts";

interface Simulation {
  calls: NonNullable<ToolCallContext["earlier"]>;
  disk: Disk;
  /** The real paths on which it rests, each with the version that it had. */
  versions: [string, string | undefined][];
}

/** How long a simulation waits for the next call of its batch. */
const KEPT_MS = 30_000;

/**
 * Opens the workspace as a call's earlier calls will leave it. A batch asks for one more call each time, so the last
 * simulation is continued, and each call is planned once.
 */
export function afterEarlierCalls(
  inWorkspace: InWorkspace,
  planners: ReadonlyMap<string, Planner<unknown>>,
): (call: ToolCallContext) => InWorkspace {
  const kept = new Map<Simulation, NodeJS.Timeout>();

  async function simulate(workspace: Workspace, calls: Simulation["calls"], signal: AbortSignal): Promise<Disk> {
    const base = [...kept.keys()].findLast((simulation) => canContinue(simulation, calls));
    if (base?.calls.length === calls.length) return base.disk;
    const planned = { ...workspace, disk: (base ?? workspace).disk.copy() };
    const versions = [...(base?.versions ?? [])];
    let hasFailure = false;
    for (const { tool, args } of calls.slice(base?.calls.length)) {
      const plan = await planners
        .get(tool)?.(planned, args, { signal })
        .catch((error: unknown) => {
          if (!(error instanceof HoldpointError)) throw error;
        });
      // Only its own preview may say that a call would fail, under its own limits on reading.
      hasFailure ||= !plan;
      for (const step of plan?.steps ?? []) {
        versions.push(...listVersions(planned, step));
        simulateStep(planned, step);
      }
    }
    if (hasFailure) return planned.disk;
    if (base) {
      clearTimeout(kept.get(base));
      kept.delete(base);
    }
    const simulation = { calls, disk: planned.disk, versions };
    kept.set(simulation, setTimeout(() => kept.delete(simulation), KEPT_MS).unref());
    return planned.disk;
  }

  return ({ earlier = [], signal }) =>
    (work) =>
      inWorkspace(async (workspace) => {
        const calls = earlier.filter(({ tool }) => planners.has(tool));
        return work(calls.length === 0 ? workspace : { ...workspace, disk: await simulate(workspace, calls, signal) });
      });
}

function canContinue({ calls, versions }: Simulation, wanted: Simulation["calls"]): boolean {
  const versionNow = (path: string): string | undefined => {
    try {
      return entryVersion(lstatSync(path, { bigint: true, throwIfNoEntry: false }));
    } catch {
      return "unreadable";
    }
  };
  return (
    isDeepStrictEqual(calls, wanted.slice(0, calls.length)) &&
    versions.every(([path, version]) => versionNow(path) === version)
  );
}

function listVersions({ root, disk }: Workspace, step: Step): Simulation["versions"] {
  const changed = [...listChangedPaths(step), ...step.makes.map((path) => ({ path, before: [] }))];
  return changed.flatMap(({ path, before: [top] }) => {
    const source = disk.source(join(root, path));
    return typeof source === "string" ? [[source, top ? top.version : entryVersion(undefined)]] : [];
  });
}
