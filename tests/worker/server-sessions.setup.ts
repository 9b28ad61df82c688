import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { call, createAgent, DONE, turn } from "../support/agent.ts";
import { startHttpServer } from "../support/mcp-servers/http.mjs";
import { projectSession } from "../support/mcp-servers/projects.mjs";
import { taskOf, toolResults } from "../support/openai-stand-in.ts";
import { scratchFolder } from "../support/scratch.ts";
import { isRunning } from "../support/toolbox.ts";

export const FREE = "{ tool: [crm__select, crm__show], require_approval: false }";
export const select = (project) => call("crm__select", { project });
export const [purge, show] = [call("crm__purge"), call("crm__show")];

/** A task names a project. The model selects it and purges, and starts over when it is told that a call failed. */
export function purgeProject(request) {
  const last = toolResults(request).at(-1);
  if (last?.outcome !== "ok") return turn(select(taskOf(request)));
  return last.content.startsWith("select") ? turn(purge) : DONE;
}

export async function startCrm(transport, { rules = [FREE], hinted = false, locks = false, ...entry } = {}) {
  const file = join(scratchFolder(), "events");
  const overHttp = [];
  const toolsOfSession = () => projectSession((event) => overHttp.push(event));
  const http = transport === "http" ? await startHttpServer({ toolsOfSession }) : undefined;
  onTestFinished(() => http?.stop());
  const script = fileURLToPath(new URL("../support/mcp-servers/projects.mjs", import.meta.url));
  const env = { EVENTS: file, HINTED: hinted ? "1" : "", LOCK: locks ? `${file}.lock` : "" };
  const stdio = { command: process.execPath, args: [script], env };
  const agent = await createAgent({
    mcpServers: { crm: { ...(http ? { url: http.url } : stdio), ...entry } },
    policy: `rules: [${rules.join(", ")}]`,
  });
  agent.model.respondWith(purgeProject);
  let worker = await agent.start("worker");
  const overStdio = () => (existsSync(file) ? readFileSync(file, "utf8").split("\n").slice(0, -1) : []);
  const events = (type) => [...overHttp, ...overStdio().map((line) => JSON.parse(line))].filter((e) => e.type === type);
  return {
    ...agent,
    ...{ http, events },
    projects: (type) => events(type).map(({ project }) => project),
    /** The processes that a run has selected something in, and that are still there. */
    processes: () => [...new Set(events("select").map(({ pid }) => pid))].filter(isRunning),
    async pause(project) {
      const runId = await agent.give(project);
      return { runId, approval: await agent.approval(runId) };
    },
    async finish({ runId, approval }) {
      await agent.approve(approval);
      return (await agent.ended(runId)).status;
    },
    async restart() {
      await worker.stop();
      worker = await agent.start("worker");
    },
  };
}

export const previewOf = (approval) =>
  buildApprovalContent(approval).preview.map(({ label, text }) => `${label}: ${text}`);
