import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { RUNS } from "../../dist/shared/operations/tables.js";
import { hasEnded, type RunState } from "../../dist/shared/rules/runs/run.js";
import { startOpenAi, toolResults } from "../../tests/support/openai-stand-in.ts";
import { rate } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { approve, environment, give, openBenchCore } from "../stacks/holdpoint.ts";

const MODEL_MS = 500;
const WORKERS = [1, 2, 4];

/** Runs a second on real workers, with the OpenAI client and the bundled MCP server, when the model is the slow part. */
export async function scaling(size: Size): Promise<Rows> {
  const rows = [["HOLDPOINT_CONCURRENCY", "1 worker", "2 workers", "4 workers"]];
  for (const concurrency of [4, 16]) {
    const rates: number[] = [];
    for (const workers of WORKERS) rates.push(await Rig.with((rig) => runsPerSecond(rig, workers, concurrency, size)));
    rows.push([
      String(concurrency),
      ...rates.map((each) => `${each.toFixed(1)}, ${(each / (rates[0] ?? 0)).toFixed(1)}×`),
    ]);
  }
  return rows;
}

async function runsPerSecond(rig: Rig, workers: number, concurrency: number, size: Size): Promise<number> {
  const [redisUrl, model, workspace] = [await rig.redis(), await startOpenAi(), rig.folder()];
  rig.closers.defer(model.close);
  model.respondWith(async (request) => {
    await sleep(MODEL_MS);
    const args = { path: `${randomUUID()}.txt`, content: "Paid." };
    return toolResults(request).length > 0 ? { content: "Done." } : { calls: [{ tool: "write_file", args }] };
  });
  const env = {
    ...{ ...environment(redisUrl), OPENAI_BASE_URL: model.url, OPENAI_API_KEY: model.apiKey },
    ...{ HOLDPOINT_WORKSPACE: workspace, HOLDPOINT_CONCURRENCY: String(concurrency) },
  };
  await Promise.all(Array.from({ length: workers }, () => rig.service("worker", env)));
  const core = await openBenchCore(redisUrl, rig.closers);
  const stateOf = async (id: string): Promise<RunState> => (await core.store.getOrThrow(RUNS, id)).state;

  const ends: number[] = [];
  async function run(): Promise<void> {
    const id = await give(core, "Write the note.");
    const paused = await core.watcher.until(id, () =>
      stateOf(id).then((state) => (state.status === "waiting" || hasEnded(state) ? state : undefined)),
    );
    if (paused?.status !== "waiting") throw new Error(`${id} ended without asking.`);
    await approve(core, paused.approvalId);
    await core.watcher.until(id, async () => hasEnded(await stateOf(id)) || undefined);
    ends.push(performance.now());
  }
  // The queue is never empty, and the runs that fill and drain the workers are not counted.
  const slots = workers * concurrency;
  const [skipped, counted] = [size(6) * slots, size(20) * slots];
  await rate(skipped + counted + slots, run, 3 * slots);
  if (readdirSync(workspace).length !== ends.length) throw new Error("Not every run wrote its file.");
  return counted / (((ends[skipped + counted - 1] ?? 0) - (ends[skipped - 1] ?? 0)) / 1000);
}
