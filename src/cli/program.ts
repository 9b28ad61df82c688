import { readFileSync } from "node:fs";
import { Argument, Command, InvalidArgumentError, Option } from "commander";
import type { CommandContext } from "./settings/settings.ts";

/** Every command. Each loads its own code only when it is run, and gives its exit code to `exit`. */
export function createProgram(context: CommandContext, exit: (code: number) => void): Command {
  const { version, description } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const program = new Command("holdpoint").description(description).version(version).showHelpAfterError("(see --help)");
  const loadServe = () => import("./commands/serve.ts");

  program.commandsGroup("Running:");
  program
    .command("start")
    .description("run everything in one process, with a prompt in a terminal")
    .action(async () => exit(await (await loadServe()).serveCommand(context, { bot: true, worker: true })));
  program
    .command("bot")
    .description("serve Slack and HTTP")
    .action(async () => exit(await (await loadServe()).serveCommand(context, { bot: true, worker: false })));
  program
    .command("worker")
    .description("take runs from the queue")
    .option("--health-port <port>", "answer /healthz and /readyz on this port", parsePort)
    .action(async ({ healthPort }) =>
      exit(await (await loadServe()).serveCommand(context, { bot: false, worker: true, healthPort })),
    );
  program
    .command("run")
    .description("run one task, with approvals at the terminal")
    .argument("<task...>", "what the agent should do")
    .option("--json", "print the run as JSON")
    .action(async (words, options) =>
      exit(await (await import("./commands/run.ts")).runCommand(context, words.join(" "), options)),
    );

  program
    .command("undo")
    .description("ask to reverse what a run changed")
    .argument("<run>", "its id, or the id of one call's approval")
    .option("--json", "print the undo's run as JSON")
    .action(async (run, options) =>
      exit(await (await import("./commands/undo.ts")).undoCommand(context, run, options)),
    );

  program
    .command("demo")
    .description("take a guided tour, with nothing to set up")
    .action(async () => exit(await (await import("./commands/demo.ts")).demoCommand()));

  program
    .command("pause")
    .description("stop every call that changes something, on every worker and through the API")
    .action(async () => exit(await (await import("./commands/pause.ts")).pauseCommand(context)));
  program
    .command("resume")
    .description("end a pause, and let the calls that waited go on")
    .action(async () => exit(await (await import("./commands/pause.ts")).resumeCommand(context)));

  program.commandsGroup("Reviewing:");
  const login: Command = program
    .command("login")
    .description("sign in with a one-time link, or make one for someone")
    .argument("[link]", "from /agent login in Slack, or from the operator (default: ask for it)")
    .option("--for <person>", "as the operator, print a link for an email, a Slack id or local")
    .option("--outside-slack", "with --for and Slack on: the email is that of someone with no Slack account")
    .action(async (link, options) => {
      if (options.outsideSlack && options.for === undefined) login.error("error: --outside-slack goes with --for");
      if (options.for === undefined)
        return exit(await (await import("./commands/login.ts")).loginCommand(context, link));
      if (link) login.error("error: give a link to sign in with, or --for to make one, and not both");
      exit(await (await import("./commands/login-for.ts")).loginForCommand(context, options.for, options.outsideSlack));
    });
  program
    .command("review")
    .description("go through what waits for your decision")
    .argument("[approval]", "only this one: its id, or its page's address")
    .action(async (id) => exit(await (await import("./commands/review.ts")).reviewCommand(context, id)));
  program
    .command("logout")
    .description("end this terminal's session")
    .action(async () => exit(await (await import("./commands/login.ts")).logoutCommand(context)));
  const factors = program.command("factors").description("as the operator, list and remove a person's second factors");
  const loadFactors = () => import("./commands/factors.ts");
  factors
    .command("list")
    .description("say which factors a person has")
    .argument("<person>", "an email, a Slack id or local")
    .action(async (who) => exit(await (await loadFactors()).factorsListCommand(context, who)));
  factors
    .command("remove")
    .description("remove a lost factor, and void its votes for calls that have not started")
    .argument("<person>", "an email, a Slack id or local")
    .addArgument(new Argument("[factor]", "default: both").choices(["totp", "passkey"]))
    .action(async (who, factor) => exit(await (await loadFactors()).factorsRemoveCommand(context, who, factor)));

  program.commandsGroup("Setting up:");
  program
    .command("init")
    .description("write .env and a policy")
    .option("--coding-agents", "add the starter rules for Claude Code, Codex and Gemini CLI")
    .action(async (options) => exit(await (await import("./commands/init.ts")).initCommand(context, options)));
  program
    .command("manifest")
    .description("print the Slack app's manifest")
    .option("--name <name>", "the app's name", "Holdpoint")
    .option("--http", "have Slack deliver to HOLDPOINT_PUBLIC_URL, not by Socket Mode")
    .option("--link", "print the address that opens Slack's new-app page with the manifest filled in")
    .action(async (options) => exit((await import("./commands/manifest.ts")).manifestCommand(context, options)));

  program
    .command("doctor")
    .description("check Redis, Slack, the model, the tools and the policy")
    .action(async () => exit(await (await import("./commands/doctor.ts")).doctorCommand(context)));
  program
    .command("backup")
    .description("write all that is stored to one sealed file, while work goes on")
    .argument("<file>", "a new file, or - for standard output")
    .action(async (file) => exit(await (await import("./commands/backup.ts")).backupCommand(context, file)));
  program
    .command("restore")
    .description("read a backup into an empty Redis")
    .argument("<file>", "the backup, or - for standard input")
    .option("--check", "only check that the file is whole, and that the secret opens it")
    .action(async (file, options) =>
      exit(await (await import("./commands/restore.ts")).restoreCommand(context, file, options)),
    );
  program
    .command("restored")
    .description("say that Redis was brought back in another way, so that older verdicts are asked for again")
    .action(async () => exit(await (await import("./commands/restored.ts")).restoredCommand(context)));
  program
    .command("reseal")
    .description("seal all that is stored with the current secret, so that the previous ones can be dropped")
    .option("--skip-process-check", "for a Redis that does not list its clients")
    .action(async (options) => exit(await (await import("./commands/reseal.ts")).resealCommand(context, options)));
  program
    .command("slack-off")
    .description("stop making Slack cards, for an installation that no longer uses Slack")
    .action(async () => exit(await (await import("./commands/slack-off.ts")).slackOffCommand(context)));

  const policy = program.command("policy").description("check the policy, or ask what it makes of a call");
  policy
    .command("check")
    .description("validate a policy, and print it as it is understood")
    .argument("[file]", "default: HOLDPOINT_POLICY")
    .option("--json", "print JSON")
    .action(async (file, options) =>
      exit((await import("./commands/policy.ts")).policyCheckCommand(context, file, options)),
    );
  policy
    .command("explain")
    .description("say which rule applies to a call, and why; a bundled tool's change is rehearsed and rolled back")
    .argument("<tool>", "a tool's name, or an API action")
    .argument("[args]", "its arguments, as JSON")
    .option("--confidence <number>", "the confidence that the planner states, from 0 to 1")
    .option("--read-only", "for an API action: its caller marks it as read-only")
    .option("--json", "print JSON")
    .action(async (tool, args, options) =>
      exit(await (await import("./commands/policy.ts")).policyExplainCommand(context, { ...options, tool, args })),
    );

  const standing = program.command("standing").description("list and revoke standing approvals");
  const loadStanding = () => import("./commands/standing.ts");
  standing
    .command("list")
    .description("list those in force")
    .option("--json", "print JSON")
    .action(async (options) => exit(await (await loadStanding()).standingListCommand(context, options)));
  standing
    .command("revoke")
    .description("end one, so that similar calls wait for approval again")
    .argument("<id>", "its id, which begins with std_")
    .action(async (id) => exit(await (await loadStanding()).standingRevokeCommand(context, id)));

  program.commandsGroup("For other agents:");
  // Listed here for the help. main.ts runs it, without loading this file.
  program
    .command("hook")
    .description("put the policy in front of Claude Code, Codex or Gemini CLI")
    .usage("[install | uninstall] <claude | codex | gemini> [--user] [--wait <seconds>]");
  const mcp = program
    .command("mcp")
    .description("serve approval tools to an MCP client")
    .option("--tools", "serve the worker's tools instead: they run on the worker, behind the gate")
    .action(async (options) => exit(await (await import("./commands/mcp.ts")).mcpCommand(context, version, options)));
  mcp
    .command("proxy")
    .description("put the policy in front of an MCP server")
    .usage("[options] [-- <command...>]")
    .argument("[command...]", "what starts the server")
    .option("--url <address>", "reach a remote server instead of starting one")
    .option(
      "--header <header>",
      `send "Name: value" to it, with \${NAME} for a variable (repeatable)`,
      (header: string, earlier: string[] = []) => [...earlier, header],
    )
    .option("--name <server>", "judge its tools as <server>__<tool> (default: from the server's own name)")
    .action(async (command, options) =>
      exit(await (await import("./commands/mcp-proxy.ts")).mcpProxyCommand(context, command, options)),
    );
  const loadMcpLogin = () => import("./commands/mcp-login.ts");
  mcp
    .command("login")
    .description("log in to a server of the MCP file that uses OAuth, for every worker")
    .argument("<server>", "its name in the MCP file")
    .option("--no-browser", "only print the address to open")
    .action(async (server, options) => exit(await (await loadMcpLogin()).mcpLoginCommand(context, server, options)));
  mcp
    .command("logout")
    .description("delete and revoke the tokens of such a login")
    .argument("<server>", "its name in the MCP file")
    .action(async (server) => exit(await (await loadMcpLogin()).mcpLogoutCommand(context, server)));

  const keys = program.command("keys").description("create, list and revoke API keys");
  const loadKeys = () => import("./commands/keys.ts");
  keys
    .command("create")
    .description("make a key, and print it this once")
    .argument("<name>", "what the key is for")
    .option("--owner <person>", "the requester of all that it asks: an email or a Slack id (default: the local owner)")
    .option("--scopes <list>", "any of approvals, runs and calls, with commas between", "approvals")
    .action(async (name, options) => exit(await (await loadKeys()).keysCreateCommand(context, name, options)));
  keys
    .command("list")
    .description("list the keys")
    .option("--json", "print JSON")
    .action(async (options) => exit(await (await loadKeys()).keysListCommand(context, options)));
  keys
    .command("revoke")
    .description("stop a key from working")
    .argument("<key>", "its id or its name")
    .action(async (key) => exit(await (await loadKeys()).keysRevokeCommand(context, key)));

  program.commandsGroup("Proof:");
  const jwksOption = new Option("--jwks <file>", "the issuer's public keys").makeOptionMandatory();
  program
    .command("verify")
    .description("check a receipt, offline")
    .argument("<file>", "a receipt, or JSON that has one under receipt")
    .addOption(jwksOption)
    .action(async (file, options) =>
      exit((await import("./commands/verify.ts")).verifyCommand(context, file, options)),
    );
  program
    .command("jwks")
    .description("print the public keys that receipts are checked against")
    .action(async () => exit(await (await import("./commands/jwks.ts")).jwksCommand(context)));

  const audit = program.command("audit").description("export, verify and archive the audit trail");
  audit
    .command("export")
    .description("print the trail; as JSON Lines with no filter, it is sealed and can be verified")
    .addOption(new Option("--format <format>", "how to write it").choices(["jsonl", "csv"]).default("jsonl"))
    .option("--since <time>", "from a date, a time or an age such as 7d")
    .option("--until <time>", "up to, and without, a date, a time or an age")
    .option("--event <names>", "such as approval.decided, or approval for all of those")
    .option("--run <id>", "one run")
    .option("--approval <id>", "one approval")
    .option("--person <who>", "what an email or a Slack id did")
    .option("--tool <name>", "entries that name this tool or action")
    .action(async (options) => exit(await (await import("./commands/audit.ts")).auditExportCommand(context, options)));
  audit
    .command("verify")
    .description("check a full export, or archives and an export that follow one another, offline")
    .argument("<file...>")
    .addOption(jwksOption)
    .action(async (files, options) =>
      exit(await (await import("./commands/verify.ts")).auditVerifyCommand(context, files, options)),
    );
  audit
    .command("archive")
    .description("move entries out of Redis, into a sealed file")
    .argument("[file]", "a new file (default: named for the time)")
    .option("--before <time>", "only entries before a date, a time or an age such as 90d")
    .option("--include-unsent", "also entries whose events the webhook has not taken, which are then never sent")
    .action(async (file, options) =>
      exit(await (await import("./commands/audit.ts")).auditArchiveCommand(context, file, options)),
    );

  return program;
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Give a number from 0 to 65535.");
  return Number(text);
}
