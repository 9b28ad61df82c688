import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import Sqlite from "libsql";
import { expect, onTestFinished } from "vitest";
import type { JsonObject } from "../../../src/shared/base/json.ts";
import { ASK_HUMAN, FREE_TOOLS, GATED_TOOLS } from "../../../src/shared/rules/calls/bundled-tools.ts";
import type { Message, Outcome } from "../../../src/shared/rules/runs/message.ts";
import { ensureSampleDatabase, ensureSampleWorkspace } from "../../../src/tools/samples.ts";
import { createToolServer } from "../../../src/tools/serve.ts";
import { createOfflinePlanner } from "../../../src/worker/planners/offline/planner.ts";
import { scratchFolder } from "../../support/scratch.ts";

/** What people do about one gated call or question. With no outcome, the call runs. */
export interface Response {
  outcome?: Outcome;
  content?: string;
  note?: string;
  /** An approver's edit. */
  args?: JsonObject;
}

/** The offline planner with the real bundled tools, on the samples unless given files or tables. Tasks share a thread. */
export async function withTools({ files, sql }: { files?: Record<string, string>; sql?: string } = {}) {
  const folder = scratchFolder();
  const [workspace, databaseUrl] = [join(folder, "workspace"), join(folder, "data.db")];
  for (const [path, text] of Object.entries(files ?? {})) {
    mkdirSync(dirname(join(workspace, path)), { recursive: true });
    writeFileSync(join(workspace, path), text);
  }
  if (sql) {
    const database = new Sqlite(databaseUrl);
    database.exec(sql);
    database.close();
  }
  await Promise.all([ensureSampleWorkspace(workspace), ensureSampleDatabase(databaseUrl)]);

  const [near, far] = InMemoryTransport.createLinkedPair();
  const client = new Client({ name: "test", version: "1" });
  await Promise.all([createToolServer({ workspace, databaseUrl, offLimits: [] }).connect(far), client.connect(near)]);
  onTestFinished(() => client.close());

  const tools = [...FREE_TOOLS, ...GATED_TOOLS, ASK_HUMAN].map((name) => ({ name, description: "", inputSchema: {} }));
  const messages: Message[] = [];

  async function execute(name: string, args: JsonObject) {
    const { content, isError } = await client.callTool({ name, arguments: args });
    return { outcome: isError ? "tool_error" : "ok", content: (content as { text: string }[])[0]?.text ?? "" } as const;
  }

  /** Calls to `held` tools take the next of `responses`, while there are any. */
  async function run(task: string, responses: Response[] = [], held: string[] = [...GATED_TOOLS, ASK_HUMAN]) {
    messages.push({ role: "user", content: task });
    const made: [string, JsonObject][] = [];
    const waiting = [...responses];
    while (made.length < 12) {
      // A new planner each turn, as on a new worker.
      const plan = await createOfflinePlanner().plan({ messages, tools, signal: new AbortController().signal });
      expect(plan.usage).toEqual({ inputTokens: 0, outputTokens: 0 });
      messages.push({ role: "assistant", content: plan.content, calls: plan.calls });
      if (plan.calls.length === 0) {
        const changes = made.filter(([tool]) => (GATED_TOOLS as readonly string[]).includes(tool));
        return { answer: plan.content, gaveUp: plan.gaveUp ?? false, calls: made, changes };
      }
      for (const { id, tool, arguments: text } of plan.calls) {
        made.push([tool, JSON.parse(text)]);
        const { outcome, content = "", note, args } = (held.includes(tool) && waiting.shift()) || {};
        const result = outcome ? { outcome, content } : await execute(tool, args ?? JSON.parse(text));
        messages.push({ role: "tool", callId: id, tool, ...result, note });
        if (result.outcome === "tool_error") messages.push({ role: "system", content: "A call failed. Think again." });
      }
    }
    throw new Error(`The planner is looping: ${JSON.stringify(made)}`);
  }

  return { run, messages, tools, exists: (path: string) => existsSync(join(workspace, path)) };
}
