import { errorMessage } from "../../shared/base/errors.ts";
import { oneLine } from "../../shared/base/text/clip.ts";
import { isPostgres } from "../../tools/database/database-url.ts";
import { splitToolName } from "../../worker/mcp/common/tool-names.ts";
import type { Toolbox } from "../../worker/mcp/common/toolbox.ts";
import type { McpServerConfig } from "../../worker/mcp/config/server-config.ts";
import type { Planner } from "../../worker/planners/planner.ts";
import type { Config } from "../settings/config.ts";
import { locateTargets } from "../settings/targets.ts";
import { describeUnusedMcpFile } from "../settings/unused-files.ts";
import { checkSqliteWritable, checkWorkspaceWritable } from "./files.ts";
import { type DoctorFinding, failure, ok, warning } from "./finding.ts";

const MODEL_WITHIN_MS = 30_000;

/** Makes one small request, which also shows whether the model calls tools. */
export async function checkModel(planner: Planner | undefined): Promise<DoctorFinding[]> {
  if (!planner)
    return [warning("There is none, so the offline keyword planner is used. Set OPENAI_API_KEY, or OPENAI_BASE_URL.")];
  const signal = AbortSignal.timeout(MODEL_WITHIN_MS);
  const tools = [
    { name: "ping", description: "Shows that tools work.", inputSchema: { type: "object", properties: {} } },
  ];
  try {
    const { calls } = await planner.plan({
      messages: [{ role: "user", content: "Call the ping tool." }],
      tools,
      signal,
    });
    if (calls.length > 0) return [ok(`${planner.name} answers, and calls tools.`)];
    return [
      warning(
        `${planner.name} answers, but did not call the tool that it was asked to. Choose a model with tool calls in OPENAI_MODEL.`,
      ),
    ];
  } catch (error) {
    if (!signal.aborted) throw error;
    return [
      failure(
        `${planner.name} gave no answer within ${MODEL_WITHIN_MS / 1000} s. Check OPENAI_BASE_URL, and the network.`,
      ),
    ];
  }
}

/** Starts every server, and calls nothing that changes anything. */
export async function checkTools(toolbox: Toolbox, { settings, mcpServers }: Config): Promise<DoctorFinding[]> {
  const { workspace, databaseUrl } = locateTargets(settings);
  const findFault = async (tool: string, variable: string): Promise<DoctorFinding | undefined> => {
    const result = await toolbox.call(tool, {});
    if (result.type === "ok") return undefined;
    const text = "text" in result ? oneLine(result.text, 400) : `${tool} did not answer.`;
    return failure(text.includes(variable) ? text : `${text} Check ${variable}.`);
  };
  const checkWorkspace = async (): Promise<DoctorFinding> =>
    (await findFault("list_files", "HOLDPOINT_WORKSPACE")) ??
    checkWorkspaceWritable(settings.workspace ? `The workspace ${workspace}` : "The sample workspace", workspace);
  const checkDatabase = async (): Promise<DoctorFinding[]> => {
    const fault = await findFault("describe_db", "HOLDPOINT_DATABASE_URL");
    if (fault) return [fault];
    if (!isPostgres(databaseUrl))
      return [
        checkSqliteWritable(settings.databaseUrl ? `The database ${databaseUrl}` : "The sample database", databaseUrl),
      ];
    const { checkPostgres } = await import("./database.ts");
    return [ok("The database answers."), ...(await checkPostgres(databaseUrl, settings.env))];
  };
  const checks = [checkWorkspace(), checkDatabase(), ...mcpServers.map((server) => checkServer(toolbox, server))];
  const findings = await Promise.all(
    checks.map((check) => check.catch((error: unknown) => failure(errorMessage(error)))),
  );
  return [...findings.flat(), ...describeUnusedMcpFile(settings).map(warning)];
}

async function checkServer(toolbox: Toolbox, { name, type, shared, replay }: McpServerConfig): Promise<DoctorFinding> {
  const fault = await toolbox.checkServer(name);
  if (fault && toolbox.listMissingLogins?.().has(name)) return failure(fault);
  if (fault)
    return failure(`${oneLine(fault, 400)} Check its entry in the MCP file; LOG_LEVEL=debug shows what it printed.`);
  const { length } = (await toolbox.list()).filter((tool) => splitToolName(tool.name).server === name);
  if (length === 0) return warning(`${name} answers, and has no tools. Check its entry in the MCP file.`);
  const works = `${name} has ${length} ${length === 1 ? "tool" : "tools"}.`;
  if (type !== "stdio" || shared || replay) return ok(works);
  return ok(
    `${works} It may keep state, so a long wait or a restart can cost a run a second approval. In the MCP file, give it "shared": true if it keeps none, or else a "replay" list.`,
  );
}
