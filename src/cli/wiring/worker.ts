import type { ProcessIdentity } from "../../shared/store/queue/processes.ts";
import { startPublishingTools } from "../../worker/publish-tools.ts";
import { startWorker } from "../../worker/worker.ts";
import type { CleanupStack } from "./cleanup-stack.ts";
import type { CoreServices } from "./core-services.ts";
import { createPlanner } from "./planner.ts";
import { openToolbox } from "./toolbox.ts";

interface WorkerOptions {
  /** It leaves every other run to other workers. */
  onlyRun?: string;
  /** For a service, which also tells bots what tools it has. */
  self?: ProcessIdentity;
}

export async function openWorker(
  core: CoreServices,
  cleanup: CleanupStack,
  { onlyRun, self }: WorkerOptions = {},
): Promise<void> {
  const { settings, store, policy, instructions, patient, log } = core;
  const toolbox = cleanup.add(await openToolbox(core, log, store));
  // The servers start now, so that the first task does not wait for them. A run that needs one reports its fault.
  toolbox.list().catch(() => {});
  const { model, maxRetries, maxSteps, concurrency, undo, databaseUrl } = settings;
  if (!model) log.info("There is no OPENAI_API_KEY, so the offline keyword planner is used.");
  const planner = await createPlanner(model);
  const agent = { store, policy, planner, instructions, toolbox, databaseUrl, maxRetries, maxSteps, undo, log };
  cleanup.add(await startWorker(agent, { redis: patient, concurrency, onlyRun }));
  const servers = core.mcpServers.map(({ name }) => name);
  if (self) cleanup.add(await startPublishingTools(agent, { ...core, self }, servers));
}
