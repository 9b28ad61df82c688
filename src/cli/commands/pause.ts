import { pauseCalls } from "../../shared/operations/pause/pause.ts";
import { resumeCalls } from "../../shared/operations/pause/resume.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { describePauseReport, describeResume } from "../../shared/views/pause.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

/** Exits with 1 if a bot or a worker is known to ignore the pause. */
export async function pauseCommand(context: CommandContext): Promise<number> {
  const report = await withCoreServices(context, ({ store }) => pauseCalls(store, localOwner));
  process.stdout.write(`${describePauseReport(report).join("\n")}\n`);
  return report.olderProcesses?.length ? 1 : 0;
}

export async function resumeCommand(context: CommandContext): Promise<number> {
  const result = await withCoreServices(context, ({ store }) => resumeCalls(store, localOwner));
  process.stdout.write(`${describeResume(result)}\n`);
  return 0;
}
