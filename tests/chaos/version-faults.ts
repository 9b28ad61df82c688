// Faults in which processes of two versions share one Redis.
import { setTimeout as sleep } from "node:timers/promises";
import { onOne, type Scene } from "./scene.ts";
import type { Service, Version } from "./service.ts";
import type { Stage } from "./stage.ts";
import { after, waitFor } from "./wait.ts";

/** A worker finishes what is under way first, which can be a model that hangs and a few slow connections. */
const STOP_WITHIN_MS = 45_000;
/** Longer than the 8 s in which a job that keeps failing is tried six times, and its run is given up. */
const WITHOUT_NEWER_WORKER_MS = 15_000;
const RUNS_SIDE_BY_SIDE = 20;

/** For a process that has been sent SIGTERM. `ends` is how often it had ended before. */
export async function awaitStop(stage: Stage, service: Service, ends: number) {
  if (await waitFor(() => service.ends > ends, after(STOP_WITHIN_MS))) return;
  const text = `${service.name} still ran after ${STOP_WITHIN_MS / 1000} s`;
  stage.lapses.push({ check: "processes that ignored SIGTERM", text });
  service.kill();
}

async function replace(service: Service, version: Version, { stage, giveUp }: Scene) {
  await waitFor(() => service.ready, giveUp);
  service.version = version;
  service.kill("SIGTERM");
  await awaitStop(stage, service, service.ends);
  return waitFor(() => service.ready, giveUp);
}

function moreAnswers({ people, giveUp }: Scene) {
  const enough = people.answered.size + RUNS_SIDE_BY_SIDE;
  return waitFor(() => people.answered.size >= enough, giveUp);
}

/** One bot and one worker run the older release for a while, and meet the other lanes' faults as it. */
export async function olderRelease(scene: Scene) {
  const { stage } = scene;
  const older: Service[] = [];
  for (const role of ["bot", "worker"] as const) {
    await onOne(role, async (service) => {
      older.push(service);
      await replace(service, stage.older as Version, scene);
    })(scene);
  }
  const struck = older.length === 2 && (await moreAnswers(scene));
  for (const service of older) {
    await waitFor(() => !service.taken && Object.assign(service, { taken: true }), new AbortController().signal);
    await replace(service, stage.version, { ...scene, giveUp: after(STOP_WITHIN_MS) });
    service.taken = false;
  }
  return struck;
}

/**
 * A rolling upgrade to the next data format, in the worst order: a bot comes first, so that for a while no worker can
 * read its tasks and votes. There is no way back, so this comes last.
 */
export async function newerFormat(scene: Scene) {
  const { stage } = scene;
  await waitFor(() => stage.services.every(({ ready }) => ready), scene.giveUp);
  const [bot, worker] = ["bot", "worker"].map((role) => stage.services.find((service) => service.role === role));
  stage.version = { ...stage.version, newer: true };
  for (const service of stage.services) service.version = stage.version;

  await replace(bot, stage.version, scene);
  await sleep(WITHOUT_NEWER_WORKER_MS);
  await replace(worker, stage.version, scene);
  const struck = await moreAnswers(scene);
  const others = stage.services.filter((service) => service !== bot && service !== worker);
  await Promise.all(others.map((service) => replace(service, stage.version, scene)));
  return struck;
}
