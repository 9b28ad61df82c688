import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "../../shared/base/errors.ts";
import { LOCAL_OWNER } from "../../shared/rules/people/person.ts";
import type { CommandContext } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { logAbovePrompt } from "../wiring/logging.ts";
import { type RunningService, type ServiceOptions, startService } from "../wiring/service.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

const STARTUP_GRACE_MS = 5000;

/** `start`, `bot` and `worker`. `start` also shows a prompt when it runs in a terminal. */
export async function serveCommand(context: CommandContext, options: Omit<ServiceOptions, "log">): Promise<number> {
  const interactive = options.bot && options.worker && process.stdin.isTTY && process.stdout.isTTY;
  const terminal = interactive ? new Terminal(process.stdin, process.stdout) : undefined;
  const log = terminal ? logAbovePrompt(terminal) : { stream: process.stdout };
  const stop = createStopSignal();
  // Start-up waits for as long as Slack is out of reach, and a stop must not wait with it.
  const givenUp = whenAborted(stop).then(() => sleep(STARTUP_GRACE_MS, undefined, { ref: false }));
  const service = await Promise.race([startService(context, { ...options, log }), givenUp]);
  if (!service) throw new HoldpointError("Holdpoint was stopped before it was ready.");
  try {
    if (terminal) await showBannerAndPrompt(service, terminal, stop);
    else await whenAborted(stop);
  } finally {
    await terminal?.close();
    service.core.log.info("Stopping. What is under way is finished first.");
    const notice = setTimeout(() => terminal?.say("Finishing what is under way. Ctrl-C stops at once."), 1000);
    await service.close().finally(() => clearTimeout(notice));
  }
  return 0;
}

async function showBannerAndPrompt(
  { core, url }: RunningService,
  terminal: Terminal,
  stop: AbortSignal,
): Promise<void> {
  const { model, workspace, slack, slackCommand } = core.settings;
  const { drawColumns } = await import("../../shared/base/text/columns.ts");
  const rows = [
    ["Planner", model ? (model.model ?? "OpenAI") : "offline, by keywords (set OPENAI_API_KEY to use a model)"],
    ["Files", workspace ?? "the samples (set HOLDPOINT_WORKSPACE to use your own)"],
    ["Slack", slack ? `on, at ${slackCommand}` : "off"],
  ];
  const lines = drawColumns(rows.map(([label = "", value = ""]) => [`  ${terminal.colors.dim(label)}`, value]));
  terminal.say(`\n${terminal.colors.bold("Holdpoint")} is ready at ${url}\n${lines.join("\n")}\n`);
  // If the local owner is not an approver, people sign in as themselves, and this link would be a needless risk.
  if (core.policy.current().defaultApprovers.includes(LOCAL_OWNER)) {
    await (await import("../prompt/sign-in-link.ts")).showSignInLink(core, terminal);
    terminal.say();
  }
  await (await import("../prompt/task-prompt.ts")).runTaskPrompt({ core, terminal, stop });
}
