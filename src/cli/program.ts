import { readFileSync } from "node:fs";
import { Command, InvalidArgumentError } from "commander";
import type { Surroundings } from "./settings/settings.ts";

/** Every command. Each loads its own code only when it is run, and gives its exit code to `exit`. */
export function createProgram(around: Surroundings, exit: (code: number) => void): Command {
  const { version, description } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const program = new Command("holdpoint").description(description).version(version).showHelpAfterError("(see --help)");
  const serving = () => import("./commands/serve.ts");

  program.commandsGroup("Running:");
  program
    .command("start")
    .description("run everything in one process, with a prompt in a terminal")
    .action(async () => exit(await (await serving()).serve(around, { bot: true, worker: true })));
  program
    .command("bot")
    .description("serve Slack and HTTP")
    .action(async () => exit(await (await serving()).serve(around, { bot: true, worker: false })));
  program
    .command("worker")
    .description("take runs from the queue")
    .option("--health-port <port>", "answer /healthz and /readyz on this port", port)
    .action(async ({ healthPort }) =>
      exit(await (await serving()).serve(around, { bot: false, worker: true, healthPort })),
    );
  program
    .command("run")
    .description("run one task, with approvals at the terminal")
    .argument("<task...>", "what the agent should do")
    .option("--json", "print the run as JSON")
    .action(async (words, options) =>
      exit(await (await import("./commands/run.ts")).run(around, words.join(" "), options)),
    );

  program.commandsGroup("Setting up:");
  program
    .command("init")
    .description("write .env and a policy")
    .action(async () => exit((await import("./commands/init.ts")).init(around)));
  program
    .command("manifest")
    .description("print the Slack app's manifest")
    .option("--name <name>", "the app's name", "Holdpoint")
    .option("--http", "have Slack deliver to HOLDPOINT_PUBLIC_URL, not by Socket Mode")
    .action(async (options) => exit((await import("./commands/manifest.ts")).manifest(around, options)));

  const policy = program.command("policy").description("check the policy, or ask what it makes of a call");
  policy
    .command("check")
    .description("validate a policy, and print it as it is understood")
    .argument("[file]", "default: HOLDPOINT_POLICY")
    .option("--json", "print JSON")
    .action(async (file, options) => exit((await import("./commands/policy.ts")).check(around, file, options)));
  policy
    .command("explain")
    .description("say which rule applies to a call, and why")
    .argument("<tool>", "a tool's name, or an API action")
    .argument("[args]", "its arguments, as JSON")
    .option("--confidence <number>", "the confidence that the planner states, from 0 to 1")
    .option("--json", "print JSON")
    .action(async (tool, args, options) =>
      exit(await (await import("./commands/policy.ts")).explain(around, { ...options, tool, args })),
    );

  program.commandsGroup("For other agents:");
  program
    .command("mcp")
    .description("serve approval tools to an MCP client")
    .action(async () => exit(await (await import("./commands/mcp.ts")).mcp(around, version)))
    .command("proxy")
    .description("put the policy in front of an MCP server")
    .usage("[options] -- <command...>")
    .argument("<command...>", "what starts the server")
    .option("--name <server>", "judge its tools as <server>__<tool> (default: from the server's own name)")
    .action(async (command, options) =>
      exit(await (await import("./commands/mcp-proxy.ts")).proxy(around, command, options)),
    );

  return program;
}

function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Give a number from 0 to 65535.");
  return Number(text);
}
