import { isAbsolute, relative, resolve } from "node:path";
import { pino } from "pino";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { PolicyOptions } from "../../shared/operations/policy/policy-source.ts";
import { findActionReach } from "../../shared/operations/reach/find-reach.ts";
import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { listUnusedFiles } from "../settings/unused-files.ts";
import { type CommandOutput, printPolicy } from "./policy-check.ts";
import { type PolicyExplainOptions, printPolicyExplanation } from "./policy-explain.ts";

const io: CommandOutput = {
  out: (text) => void process.stdout.write(text),
  err: (text) => void process.stderr.write(text),
};

export function policyCheckCommand(context: CommandContext, file: string | undefined, { json = false }): number {
  return printPolicy({ source: getPolicyOptions(context, file), json }, io);
}

export function policyExplainCommand(
  context: CommandContext,
  options: Omit<PolicyExplainOptions, "source" | "resolve">,
): Promise<number> {
  return printPolicyExplanation(
    { ...options, source: getPolicyOptions(context), resolve: createCallResolver(context) },
    io,
  );
}

function getPolicyOptions(context: CommandContext, file?: string): PolicyOptions {
  const { settings } = loadConfig(context);
  const { policy } = settings;
  for (const warning of listUnusedFiles(settings, { worker: false })) io.err(`warning: ${warning}\n`);
  const path = file ? resolve(context.cwd, file) : policy.path;
  const near = path && relative(context.cwd, path);
  return { ...policy, path: near && !near.startsWith("..") && !isAbsolute(near) ? near : path };
}

/** Asks the tools' servers what a worker would ask them. A name that none of them has is judged as an API action. */
function createCallResolver(context: CommandContext): PolicyExplainOptions["resolve"] {
  return async (name, args, policy) => {
    const { openToolbox } = await import("../wiring/toolbox.ts");
    const { readMarks, resolveCall } = await import("../../worker/graph/gate/resolve-call.ts");
    const { hasEffect, rehearseCall } = await import("../../worker/graph/gate/rehearse-call.ts");
    const toolbox = await openToolbox(loadConfig(context, { worker: true }), pino({ level: "silent" }));
    try {
      const resolved = await resolveCall(toolbox, name, args, policy);
      if ("tool" in resolved) {
        const { tool } = resolved;
        const call = { tool: name, args: resolved.args, reach: resolved.reach, ...readMarks(tool), earlierArgs: [] };
        if (!hasEffect(tool)) return call;
        const {
          call: { effect },
          preview,
          fault,
        } = await rehearseCall({ toolbox, policy, tool }, call);
        if (effect) return { ...call, effect, rehearsal: preview?.effect };
        return {
          ...call,
          effect: "pending",
          notRehearsed: fault?.outcome === "forbidden" ? "The policy denies it, whatever its effect." : fault?.content,
        };
      }
      if (resolved.outcome === "unknown_tool")
        return { args, free: false, reach: await findActionReach(name, args, context.cwd) };
      const known = (await toolbox.list()).find((tool) => tool.name === name);
      if (resolved.outcome === "invalid_arguments" && Object.keys(args).length === 0)
        return { args, ...(known ? readMarks(known) : { free: false }) };
      throw new HoldpointError(`This call would be refused before the policy is asked. ${resolved.content}`);
    } finally {
      await toolbox.close();
    }
  };
}
