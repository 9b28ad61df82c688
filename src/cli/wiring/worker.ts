import type { Planner } from "../../worker/planners/planner.ts";
import { startWorker } from "../../worker/worker.ts";
import type { Closers } from "./closers.ts";
import type { Core } from "./core.ts";
import { openToolbox } from "./toolbox.ts";

/** With `onlyRun`, it leaves every other run to other workers. */
export async function openWorker(core: Core, closers: Closers, onlyRun?: string): Promise<void> {
  const { settings, store, policy, patient, log } = core;
  const toolbox = closers.add(await openToolbox(core, log));
  // The servers start now, so that the first task does not wait for them. A run that needs one reports its fault.
  toolbox.list().catch(() => {});
  const { maxRetries, maxSteps, concurrency } = settings;
  const agent = { store, policy, planner: await plannerFor(core), toolbox, maxRetries, maxSteps, log };
  closers.add(await startWorker(agent, { redis: patient, concurrency, onlyRun }));
}

async function plannerFor({ settings: { model }, log }: Core): Promise<Planner> {
  if (!model) {
    log.info("There is no OPENAI_API_KEY, so the offline keyword planner is used.");
    return (await import("../../worker/planners/offline.ts")).createOfflinePlanner();
  }
  const { createOpenAiPlanner, DEFAULT_MODEL } = await import("../../worker/planners/openai.ts");
  return createOpenAiPlanner({ ...model, model: model.model ?? DEFAULT_MODEL });
}
