import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { ASKER, call, createAgent, DONE, turn } from "../support/agent.ts";
import { startModernHttpServer } from "../support/mcp-servers/modern.mjs";
import { toolResults } from "../support/openai-stand-in.ts";
import { scratchFolder } from "../support/scratch.ts";

export const ask = (message, properties = {}, required = Object.keys(properties)) => ({
  method: "elicitation/create",
  params: { message, requestedSchema: { type: "object", properties, required } },
});
export const SURE = ask("Are you sure?", { sure: { type: "boolean" } });
export const DETAILS = ask(
  "Who gets the refund?",
  {
    email: { type: "string", title: "Email", format: "email" },
    amount: { type: "integer", title: "Amount", minimum: 1, maximum: 100 },
    speed: { type: "string", title: "Speed", enum: ["slow", "fast"], default: "slow" },
    password: { type: "string", title: "Password" },
  },
  ["email", "amount"],
);
export const YES = { type: "answer", options: [0] };

/** A world whose server `crm` is `modern` (over HTTP), or one of the scripts over stdio. No worker is running yet. */
export async function createAsking(kind, entry = {}, options = {}) {
  const http = kind === "modern over HTTP" ? await startModernHttpServer() : undefined;
  onTestFinished(() => http?.stop());
  const EVENTS = join(scratchFolder(), "events");
  const script = fileURLToPath(new URL(`../support/mcp-servers/${kind}.mjs`, import.meta.url));
  const server = http ? { url: http.url } : { command: process.execPath, args: [script], env: { EVENTS } };
  const agent = await createAgent({ mcpServers: { crm: { ...server, ...entry } }, ...options });
  const lines = () => (existsSync(EVENTS) ? readFileSync(EVENTS, "utf8").split("\n").slice(0, -1) : []);
  const overStdio = (type) => lines().flatMap((line) => (JSON.parse(line).type === type ? JSON.parse(line) : []));
  return {
    ...agent,
    events: http?.events ?? overStdio,
    describeTools: http?.describeTools,
    answer: (question, input = YES) => agent.act(question, ASKER, input),
    /** Has the call made and approved, and gives its first question. */
    async asked(args) {
      agent.model.respondWith((request) => (toolResults(request).length > 0 ? DONE : turn(call("crm__act", args))));
      const runId = await agent.give();
      const approval = await agent.approval(runId);
      await agent.approve(approval);
      return { runId, approval, question: await agent.approval(runId, approval) };
    },
  };
}
