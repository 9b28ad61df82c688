import type { Planner } from "../../worker/planners/planner.ts";
import type { Settings } from "../settings/settings.ts";

export async function createPlanner(model: Settings["model"]): Promise<Planner> {
  if (!model) return (await import("../../worker/planners/offline/planner.ts")).createOfflinePlanner();
  const { createOpenAiPlanner, DEFAULT_MODEL } = await import("../../worker/planners/openai/planner.ts");
  return createOpenAiPlanner({ ...model, model: model.model ?? DEFAULT_MODEL });
}
