import { pauseCalls } from "../../../src/shared/operations/pause/pause.ts";
import { resumeCalls } from "../../../src/shared/operations/pause/resume.ts";
import { ANA } from "../../support/agent.ts";
import { until } from "../../support/world.ts";

export const pause = ({ store }) => pauseCalls(store, ANA);
export const resume = ({ store }) => resumeCalls(store, ANA);
export const heldUp = (world, runId) => until(async () => (await world.run(runId)).state.paused, `${runId} to wait`);
