import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Queue } from "bullmq";
import Database from "libsql";
import { onTestFinished } from "vitest";
import { cancelRun } from "../../src/shared/operations/runs/cancel-run.ts";
import { submitTask } from "../../src/shared/operations/runs/submit-task.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { submitReview } from "../../src/shared/operations/votes/submit-review.ts";
import type { ReviewInput } from "../../src/shared/rules/approvals/review-input.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { toolResults } from "./openai-stand-in.ts";
import { scratchFolder } from "./scratch.ts";
import { createWorld, until, type WorldOptions } from "./world.ts";

export const [ANA, BEN, CY, ASKER] = ["Ana", "Ben", "Cy", "Asker"].map((name) => ({
  id: `U0${name.toUpperCase()}`,
  name,
}));
export const Q1 = "reports/q1_sales.csv";
export const DONE = { content: "All done." };
export const AUTO = "rules: [{ tool: bank__transfer, auto_approve: true }]";
export const TWO = "rules: [{ tool: bank__transfer, approvers: [U0ANA, U0BEN], min_approvals: 2 }]";

export const call = (tool, args = {}) => ({ tool, args });
export const turn = (...calls) => ({ calls });
export const transfer = (more = {}) => call("bank__transfer", { to: "acme", amount: 5, ...more });

export function openQueue(redis, name) {
  const queue = new Queue(name, { connection: redis, prefix: keys.queues }).on("error", () => {});
  onTestFinished(() => queue.close());
  return queue;
}

type Options = WorldOptions & { bank?: boolean | { file?: string; timeout?: string } };

export async function startAgent(options: Options = {}) {
  const agent = await createAgent(options);
  return { ...agent, ...(await agent.start()) };
}

/** A world with a scripted model and no Slack, where Ana and Ben approve. `bank` adds a server that logs each real transfer. */
export async function createAgent({ bank, ...options }: Options = {}) {
  const { file: ledger = join(scratchFolder(), "ledger"), timeout = undefined } = typeof bank === "object" ? bank : {};
  const script = fileURLToPath(new URL("./mcp-servers/ledger.mjs", import.meta.url));
  const server = { command: process.execPath, args: [script], env: { LEDGER_FILE: ledger }, timeout };
  const world = await createWorld({
    slack: "off",
    model: true,
    mcpServers: bank ? { bank: server } : undefined,
    ...options,
    env: { HOLDPOINT_APPROVERS: "U0ANA,U0BEN", ...options.env },
  });
  const { store, core, model } = world;
  const give = async (task = "Do the work.", requester = ASKER) =>
    (await submitTask(store, core.policy.current(), { task, requester, isMember: true, origin: { via: "terminal" } }))
      .id;
  /** Scripts the model's turns, and gives it a task. */
  const plan = (...turns) => {
    model.script(...turns);
    return give();
  };
  /** Gives the reasons why the deed did not count. */
  const act = async ({ id, revision }, by, deed: ReviewInput, factor = undefined) =>
    (await submitReview(store, core.policy.current(), id, { by, via: "terminal", revision, factor }, deed)).map(
      ({ message }) => message,
    );
  const steps = async (runId, type) => (await world.trace(runId)).filter((step) => step.type === type);

  return {
    ...world,
    ...{ ledger, give, plan, act, steps },
    async waiting(...turns) {
      const runId = await plan(...turns);
      return { runId, approval: await world.approval(runId) };
    },
    approve: (approval, by = ANA) => act(approval, by, { type: "approve" }),
    cancel: (runId, by = ASKER) => cancelRun(store, runId, by, core.policy.current().admins),
    /** The approval as it is once `holds` is true of it. */
    latest: ({ id }, holds = (_approval): unknown => true) =>
      until(async () => {
        const approval = await store.getOrThrow(APPROVALS, id);
        return Boolean(holds(approval)) && approval;
      }, `${id} to satisfy ${holds}`),
    outcomes: async (runId) => (await steps(runId, "result")).map(({ outcome }) => outcome),
    /** The results in the model's latest request. */
    told: () => toolResults(model.requests.at(-1)),
    transfers: () =>
      (existsSync(ledger) ? readFileSync(ledger, "utf8") : "")
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    sql(text) {
      const database = new Database(world.database, { timeout: 10_000 });
      try {
        return /^select/i.test(text) ? database.prepare(text).pluck().all() : void database.exec(text);
      } finally {
        database.close();
      }
    },
    /** Resolves once no job for a run is owed, queued or under way. */
    async idle() {
      const queues = ["runs", "resumes"].map((name) => openQueue(store.redis, name));
      await until(async () => {
        if ((await store.redis.zrange(keys.owed, 0, -1)).some((id) => !id.startsWith("tick/"))) return false;
        const counts = await Promise.all(queues.map((queue) => queue.getJobCounts()));
        return counts.flatMap(Object.values).every((count) => count === 0);
      }, "the queues to empty");
    },
  };
}
