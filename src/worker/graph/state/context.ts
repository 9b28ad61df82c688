import type { Logger } from "../../../shared/base/log.ts";
import type { PolicySource } from "../../../shared/operations/policy/policy-source.ts";
import type { UndoLimits } from "../../../shared/operations/undo/undo-data.ts";
import type { Message } from "../../../shared/rules/runs/message.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { Toolbox } from "../../mcp/common/toolbox.ts";
import type { Planner } from "../../planners/planner.ts";
import type { RunRecorder } from "../../recorder/recorder.ts";
import type { RunProgress } from "./progress.ts";

/** The dependencies and limits that all the runs on a worker share. */
export interface WorkerContext {
  store: Store;
  policy: PolicySource;
  planner: Planner;
  toolbox: Toolbox;
  /** The team's own instructions for the planner. */
  instructions?: string;
  /** Only to keep it out of what other agents are told. */
  databaseUrl?: string;
  maxRetries: number;
  maxSteps: number;
  undo: UndoLimits;
  log: Logger;
}

/** What a graph node is given: the worker's dependencies, and the state of one run. */
export interface RunContext extends WorkerContext {
  recorder: RunRecorder;
  /** The thread's earlier runs. */
  history: Message[];
  /** Fires when the run is cancelled. */
  cancelled: AbortSignal;
  /** Fires when this worker is shutting down. */
  stopping: AbortSignal;
  /** The time of the latest restore or failover. The first answer may be as old as the job, so a claim asks Redis itself. */
  getRestoredAt(): Promise<number>;
  /** Resolves when the run has a slot for work that nobody has approved. Throws `NoFreeSlot` if it gets none. */
  takePlanningSlot(): Promise<void>;
}

/**
 * A node returns the steps that it took. The graph records them, and chooses the next node from the resulting progress.
 */
export type GraphNode = (progress: RunProgress, context: RunContext) => Promise<Step[]> | Step[];
