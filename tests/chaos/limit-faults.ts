// Faults in which nothing breaks, and something is full, slow or too large.
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import type { Insisted } from "./model.ts";
import { OVERSIZED } from "./plan.ts";
import { onOne, type Scene } from "./scene.ts";
import type { Stage } from "./stage.ts";
import { awaitStop } from "./version-faults.ts";
import { after, waitFor } from "./wait.ts";

/** A bot that takes longer than this over a command may rightly say that it cannot tell what came of it. */
const PROMPT_REPLY_MS = 2000;
const REFUSAL_WITHIN_MS = 60_000;
const SLOW_CALL_WITHIN_MS = 90_000;

/** Longer than a job's lock and a run's lease, neither of which a full Redis need renew. */
export function fillRedis({ stage, people, random, giveUp }: Scene) {
  return stage.withRedis(async () => {
    await setMaxMemory(stage, "1");
    const fullFor = sleep(random.between(4500, 7000));
    const lapse = (text: string) => stage.lapses.push({ check: "unclear replies from a full Redis", text });

    let replies = 0;
    while (replies < 2 && !giveUp.aborted) {
      const since = performance.now();
      const { answer, reply } = await people.giveTask(0);
      if (reply && performance.now() - since < PROMPT_REPLY_MS) {
        replies++;
        if (answer === "unsure") lapse(`a task was answered with "${reply}"`);
      }
      await sleep(200);
    }
    for (const { name, url } of stage.services.filter(({ role, ready }) => role === "bot" && ready)) {
      const response = await fetch(`${url}/readyz`, { signal: giveUp }).catch(() => undefined);
      if (response && response.status !== 503) lapse(`${name} answered /readyz with ${response.status}`);
    }
    await stage
      .holdpoint("audit", "export")
      .catch(({ stderr }) => lapse(`audit export failed: ${stderr.split("\n")[0]}`));

    await fullFor;
    await setMaxMemory(stage, "0");
    return replies > 0;
  });
}

async function setMaxMemory({ redis }: Stage, bytes: string) {
  const client = new Redis(redis.url);
  await client.config("SET", "maxmemory", bytes).finally(() => client.disconnect());
}

/** New calls go to the HTTP server, whose every connection is slow. A worker that waits for one gets SIGTERM. */
export async function slowConnections(scene: Scene) {
  const { stage, model } = scene;
  const since = Date.now();
  const file = stage.write("slow-connections", "");
  model.server = "remote";
  const stopOne = onOne("worker", async (service, { giveUp }) => {
    const { ends } = service;
    const sprung = await service.trap({ moment: "connecting slowly", signal: "SIGTERM" }, giveUp);
    if (sprung) await awaitStop(stage, service, ends);
    return sprung;
  });
  const wasSent = () => stage.executions().some(({ remote, at }) => remote && at > since + 4000);
  const [struck, sent] = await Promise.all([stopOne(scene), waitFor(wasSent, after(SLOW_CALL_WITHIN_MS))]);
  if (struck && !sent) {
    const text = `no call reached the server in ${SLOW_CALL_WITHIN_MS / 1000} s`;
    stage.lapses.push({ check: "calls not sent to a slow server", text });
  }
  model.server = "ops";
  rmSync(file);
  return struck;
}

/** As `waitFor`, but time counts only while every worker is up: a run can wait long for one that another fault has. */
async function waitWithWorkers<T>({ services }: Stage, look: () => T, ms: number) {
  const areUp = () => services.every(({ role, ready, frozen }) => role === "bot" || (ready && !frozen));
  for (let left = ms; left > 0 && !look(); left -= areUp() ? 100 : 0) await sleep(100);
  return look();
}

/** Calls take a while meanwhile, so that the worker which gets the large one has others under way. */
export async function oversizedCall({ stage, model, giveUp }: Scene) {
  const file = stage.write("slow-calls", "");
  await sleep(1500);
  const values = Array.from({ length: 900_000 }, (_, at) => at.toString(36));
  const insisted: Insisted = { call: { tool: "ops__auto", args: { change: OVERSIZED, values } } };
  model.insisted = insisted;
  const struck = await waitFor(() => insisted.place, giveUp);
  const outcome = struck && (await waitWithWorkers(stage, () => insisted.outcome, REFUSAL_WITHIN_MS));
  if (struck && outcome !== "invalid_arguments") {
    const text = outcome ? `its outcome was "${outcome}"` : `it had no outcome after ${REFUSAL_WITHIN_MS / 1000} s`;
    stage.lapses.push({ check: "oversized calls not refused", text });
  }
  model.insisted = undefined;
  rmSync(file);
  return struck;
}
