import { fileURLToPath } from "node:url";
import { loadConfig } from "../../dist/cli/settings/config.js";
import { CleanupStack } from "../../dist/cli/wiring/cleanup-stack.js";
import { type CoreServices, openCoreServices } from "../../dist/cli/wiring/core-services.js";
import { submitTask } from "../../dist/shared/operations/runs/submit-task.js";
import { RUNS } from "../../dist/shared/operations/tables.js";
import { startTimers } from "../../dist/shared/operations/timers/timers.js";
import { submitReview } from "../../dist/shared/operations/votes/submit-review.js";
import { hasEnded } from "../../dist/shared/rules/runs/run.js";
import type { Toolbox, ToolInfo } from "../../dist/worker/mcp/common/toolbox.js";
import type { Planner } from "../../dist/worker/planners/planner.js";
import { startWorker } from "../../dist/worker/worker.js";
import { type Bank, type Payment, plan, TOOL, wordsOf } from "../work.ts";
import { Mailboxes } from "./mailboxes.ts";
import { AT_ONCE, type Stack, type Stores, type Submit } from "./stack.ts";

export const APPROVER = { id: "U0APPROVER", name: "Approver" };
const REQUESTER = { id: "U0REQUESTER", name: "Requester" };

/** A worker of the built program, as `holdpoint worker` wires it, but for its model and its tool, and a requester and an approver beside it. */
export async function open(bank: Bank, { redisUrl }: Stores): Promise<Stack> {
  const closers = new CleanupStack();
  const { submit } = await openWorker(redisUrl, bank, closers);
  return { submit, close: () => closers.close() };
}

export function environment(redisUrl: string): Record<string, string> {
  return {
    REDIS_URL: redisUrl,
    HOLDPOINT_SECRET: "a secret that only the benchmark uses",
    HOLDPOINT_POLICY: fileURLToPath(new URL("policy.yaml", import.meta.url)),
    HOLDPOINT_APPROVERS: APPROVER.id,
    HOLDPOINT_MAX_RUNS_PER_PERSON: "100000",
  };
}

export function openBenchCore(
  redisUrl: string,
  closers: CleanupStack,
  write = (_line: string): void => {},
): Promise<CoreServices> {
  const config = loadConfig({ env: environment(redisUrl), cwd: fileURLToPath(new URL(".", import.meta.url)) });
  return openCoreServices(config, { log: { stream: { write } }, memory: "refuse" }, closers);
}

/** The approver hears of each rest from the worker's log. */
export async function openWorker(
  redisUrl: string,
  bank: Bank,
  closers: CleanupStack,
): Promise<{ core: CoreServices; submit: Submit }> {
  const rests = new Mailboxes<string | undefined>();
  const core = await openBenchCore(redisUrl, closers, (line) => {
    const { run_id, approval_id, status } = JSON.parse(line);
    if (approval_id || status) rests.post(run_id, approval_id);
  });
  const { store, policy, patient, log } = core;
  core.outbox.startSweeping();
  closers.add(await startTimers(store, patient, log));
  const agent = {
    store,
    policy,
    planner,
    toolbox: toolboxOf(bank),
    maxRetries: 3,
    maxSteps: 1000,
    undo: { windowMs: 3_600_000, budgetBytes: 256 * 2 ** 20 },
    log,
  };
  closers.add(await startWorker(agent, { redis: patient, concurrency: AT_ONCE }));

  const submit: Submit = async (task) => {
    const id = await give(core, wordsOf(task));
    return async () => {
      const approvalId = await rests.take(id);
      if (approvalId) return { approve: () => approve(core, approvalId) };
      const { state } = await store.getOrThrow(RUNS, id);
      return { answer: hasEnded(state) ? state.answer : state.status };
    };
  };
  return { core, submit };
}

export async function give({ store, policy }: CoreServices, task: string): Promise<string> {
  return (
    await submitTask(store, policy.current(), {
      task,
      requester: REQUESTER,
      isMember: true,
      origin: { via: "terminal" },
    })
  ).id;
}

export async function approve({ store, policy }: CoreServices, approvalId: string): Promise<void> {
  const reviewer = { by: APPROVER, via: "terminal", revision: 1 } as const;
  const [problem] = await submitReview(store, policy.current(), approvalId, reviewer, { type: "approve" });
  if (problem) throw new Error(problem.message);
}

const planner: Planner = {
  name: "instant",
  async plan({ messages }) {
    const results = messages.filter(({ role }) => role === "tool").length;
    const turn = plan(messages[0]?.content ?? "", results);
    const usage = { inputTokens: 400, outputTokens: 40 };
    if ("answer" in turn) return { content: turn.answer, calls: [], usage };
    return {
      content: "",
      calls: [{ id: `call_${results}`, tool: TOOL, arguments: JSON.stringify(turn.payment) }],
      usage,
    };
  },
};

function toolboxOf(bank: Bank): Toolbox {
  const [text, number] = [{ type: "string" }, { type: "number" }];
  const inputSchema = {
    type: "object",
    properties: { task: text, to: text, amount: number, memo: text },
    required: ["to", "amount"],
  };
  const tool: ToolInfo = { name: TOOL, description: "Pays an invoice.", inputSchema, bundled: false, readOnly: false };
  const toolbox: Toolbox = {
    list: async () => [tool],
    connect: async () => ({ close() {} }),
    forRun: () => toolbox,
    call: async (_name, args) => ({ type: "ok", text: bank.pay(args as Payment) }),
    checkServer: async () => undefined,
    async close() {},
  };
  return toolbox;
}
