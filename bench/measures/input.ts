import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "libsql";
import { RUNS } from "../../dist/shared/operations/tables.js";
import { hasEnded } from "../../dist/shared/rules/runs/run.js";
import { type ScriptedCall, startOpenAi, toolResults } from "../../tests/support/openai-stand-in.ts";
import { startSlack } from "../../tests/support/slack/index.ts";
import { type Cost, costOfChildren } from "../cost.ts";
import { percentile } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { APPROVER, approve, environment, openBenchCore } from "../stacks/holdpoint.ts";

const FILESYSTEM = createRequire(import.meta.url).resolve("@modelcontextprotocol/server-filesystem/dist/index.js");

interface Work {
  task?: string;
  call?: ScriptedCall;
  env?: Record<string, string>;
}

/** About 50 characters a line, each line different. */
function text(length: number): string {
  const line = (_: unknown, at: number): string => `${at},customer ${at * 7},north,paid in full by transfer\n`;
  return Array.from({ length: length / 40 + 1 }, line)
    .join("")
    .slice(0, length);
}

function otherServer(folder: string): Record<string, string> {
  const mcpServers = { files: { command: process.execPath, args: [FILESYSTEM, folder], shared: true } };
  writeFileSync(join(folder, "mcp.json"), JSON.stringify({ mcpServers }));
  return { HOLDPOINT_MCP_CONFIG: join(folder, "mcp.json") };
}

/** Each kind of input, at close to its limit, and how to make work of any amount of it. */
const INPUTS: Record<string, [most: number, make: (amount: number, folder: string) => Work]> = {
  "A task of 40,000 characters": [40_000, (amount) => ({ task: text(amount) })],
  "An argument of 4 million characters": [
    4_000_000,
    (amount, folder) => ({
      env: otherServer(folder),
      call: { tool: "files__write_file", args: { path: join(folder, "a.csv"), content: text(amount) } },
    }),
  ],
  "Arguments with 200,000 values": [
    200_000,
    (amount, folder) => {
      const excludePatterns = Array.from({ length: amount }, (_, at) => `name-${at}`);
      const args = { path: folder, pattern: "*.none", excludePatterns };
      return { env: otherServer(folder), call: { tool: "files__list_allowed_directories", args } };
    },
  ],
  "Reading a file of 4 MB": [
    4_000_000,
    (amount, folder) => {
      writeFileSync(join(folder, "a.csv"), text(amount));
      return { call: { tool: "read_file", args: { path: "a.csv" } } };
    },
  ],
  "Changing a line in a file of 4 MB": [
    4_000_000,
    (amount, folder) => {
      writeFileSync(join(folder, "a.csv"), text(amount));
      return { call: { tool: "write_file", args: { path: "a.csv", content: `A head\n${text(amount)}` } } };
    },
  ],
  "Deleting 100,000 rows": [
    100_000,
    (amount, folder) => {
      const database = new Sqlite(join(folder, "data.db"));
      database.exec(`CREATE TABLE events (id INTEGER PRIMARY KEY, kind TEXT, note TEXT);
        WITH RECURSIVE n (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < ${amount})
        INSERT INTO events SELECT id, 'old', 'paid in full, ' || id FROM n`);
      database.close();
      const call = { tool: "delete_db_record", args: { table: "events", where: { kind: "old" } } };
      return { call, env: { HOLDPOINT_DATABASE_URL: join(folder, "data.db") } };
    },
  ],
  "A policy of 5,000 rules": [
    5000,
    (amount, folder) => {
      const rule = (_: unknown, at: number): string =>
        `  - { tool: "team${at}__pay_*", when: "args.amount > ${at}", risk_level: high }\n`;
      writeFileSync(join(folder, "policy.yaml"), `rules:\n${Array.from({ length: amount }, rule).join("")}`);
      return { call: { tool: "list_files" }, env: { HOLDPOINT_POLICY: join(folder, "policy.yaml") } };
    },
  ],
};

/** What `holdpoint start` and its tools spend on one task from Slack, from start-up to the answer. Linux only. */
export async function input(size: Size): Promise<Rows> {
  const rows = [["CPU time and peak memory", "Next to none", "A quarter", "Half", "All"]];
  for (const [what, [most, make]] of Object.entries(INPUTS)) {
    const cells = [1, most / 4, most / 2, most].map((amount) => ({ amount, costs: [] as Cost[] }));
    // The sizes take turns, so that a slow minute of the machine does not pass for the cost of one of them.
    for (let round = 0; round < size(3); round++) {
      for (const { amount, costs } of cells) {
        const cost = await Rig.with((rig) => {
          const folder = rig.folder();
          return costOf(rig, folder, make(size(amount), folder));
        });
        costs.push(cost);
      }
    }
    rows.push([what, ...cells.map(({ costs }) => describeMedian(costs))]);
  }
  return rows;
}

function describeMedian(costs: Cost[]): string {
  const median = (part: keyof Cost): number =>
    percentile(
      costs.map((cost) => cost[part]),
      50,
    );
  return `${(median("cpuMs") / 1000).toFixed(1)} s, ${(median("bytes") / 1e6).toFixed(0)} MB`;
}

async function costOf(rig: Rig, workspace: string, { task = "Do it.", call, env }: Work): Promise<Cost> {
  const [redisUrl, slack, model] = [
    await rig.redis(),
    await startSlack(),
    await startOpenAi({ contextTokens: Infinity }),
  ];
  rig.closers.defer(slack.close);
  rig.closers.defer(model.close);
  slack.users[APPROVER.id] = { name: APPROVER.name };
  if (call) model.script({ calls: [call] });
  model.respondWith((request) => {
    const failed = toolResults(request).find(({ outcome }) => outcome !== "ok");
    return { content: failed?.content ?? "Done." };
  });
  // A model that wrote such a call has the room to read it again.
  const context = String(128_000 + JSON.stringify(call ?? "").length);
  const core = await openBenchCore(redisUrl, rig.closers);

  return costOfChildren(async () => {
    await rig.service("start", {
      ...{ ...environment(redisUrl), HOLDPOINT_WORKSPACE: workspace, ...env },
      ...{ SLACK_API_URL: slack.apiUrl, SLACK_BOT_TOKEN: slack.botToken, SLACK_APP_TOKEN: slack.appToken },
      ...{ OPENAI_BASE_URL: model.url, OPENAI_API_KEY: model.apiKey, HOLDPOINT_MODEL_CONTEXT: context },
    });
    const { body } = await slack.command({ user: "U0ASKER", channel: "C0GENERAL", text: task });
    const id = /run_\w+/.exec(body?.text ?? "")?.[0];
    if (!id) throw new Error(`The task was not taken: ${body?.text}`);
    const isPosted = (mark: string): boolean =>
      slack.messages().some(({ blocks }) => blocks[0]?.block_id.startsWith(mark));
    let approved: string | undefined;
    for (;;) {
      const { state } = await core.store.getOrThrow(RUNS, id);
      if (hasEnded(state) && state.answer !== "Done.") throw new Error(`The run ended: ${state.answer}`);
      if (isPosted(`${id}/answer`)) return;
      if (state.status === "waiting" && state.approvalId !== approved && isPosted(`${state.approvalId}/card`)) {
        approved = state.approvalId;
        await approve(core, approved);
      }
      await sleep(50);
    }
  });
}
