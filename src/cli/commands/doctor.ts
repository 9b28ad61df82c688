import { errorMessage } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { formatCount } from "../../shared/base/text/wording.ts";
import { checkPolicy } from "../doctor/files.ts";
import { type DoctorFinding, failure, ok, warning } from "../doctor/finding.ts";
import { PARTS, type Part, readPolicy } from "../doctor/parts.ts";
import { judgeProcesses, type Survey } from "../doctor/processes.ts";
import { buildSections, type Section } from "../doctor/sections.ts";
import { type Config, readConfig } from "../settings/config.ts";
import { findSecret, newSecret } from "../settings/data-dir.ts";
import type { CommandContext } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { wrapProse } from "../terminal/wrap.ts";
import { CleanupStack } from "../wiring/cleanup-stack.ts";
import { inspectRedis, type RedisInspection } from "../wiring/inspect-redis.ts";
import { openLog } from "../wiring/logging.ts";
import { checkPart } from "../wiring/self-check.ts";

const INDENT = "    ";
const UNTIL_MENDED = warning("Not checked, until its settings are mended.");

/** Checks all that it can, whatever has failed before. Exits with 1 on a failure, and with 0 on warnings alone. */
export async function doctorCommand(context: CommandContext): Promise<number> {
  const terminal = new Terminal(process.stdin, process.stdout);
  const cleanup = new CleanupStack();
  const levels: DoctorFinding["level"][] = [];
  try {
    for await (const section of checkInstallation(context, cleanup)) {
      showSection(section, terminal);
      levels.push(...section.findings.map(({ level }) => level));
    }
  } finally {
    await cleanup.close();
  }
  const count = (level: string): string => formatCount(levels.filter((other) => other === level).length, level);
  terminal.say(`\n${count("failure")}, ${count("warning")}.`);
  return levels.includes("failure") ? 1 : 0;
}

async function* checkInstallation(context: CommandContext, cleanup: CleanupStack): AsyncGenerator<Section> {
  const { config, faults } = readConfig(context, { bot: true, worker: true, service: true });
  const { settings } = config;
  const sound = ok("The variables here, and the files that they name, are well formed.");
  yield { name: "Settings", findings: faults.length > 0 ? faults.map(failure) : [sound] };

  // Where there is no secret, one that is never saved keeps the checks from generating one.
  const secret = await Promise.resolve(settings)
    .then(findSecret)
    .catch(() => undefined)
    .then((found) => found ?? newSecret());
  // What would be logged as a warning is reported as a finding.
  const logLevel = settings.logLevel === "debug" ? "debug" : "silent";
  const log = await openLog({ ...settings, logLevel }, secret, { stream: process.stderr });
  const redis: RedisInspection = hasFault(faults, /^(REDIS_URL|HOLDPOINT_SECRET)/)
    ? { findings: [UNTIL_MENDED] }
    : await inspectRedis(settings, log, cleanup).catch((error: unknown) => ({ findings: [toFailure(error)] }));
  yield { name: "Redis", findings: redis.findings };

  let survey: Survey | undefined;
  let processes = [warning("Not checked, until Redis can be used.")];
  try {
    survey = await redis.survey?.();
    if (survey) processes = judgeProcesses(survey);
  } catch (error) {
    processes = [toFailure(error)];
  }
  yield { name: "Processes", findings: processes };

  const here = { ...config, settings: { ...settings, secret }, log };
  const parts = PARTS.map((part) => buildSections(part, config, survey, () => checkHere(part, here, faults)));
  for (const sections of parts) yield* await sections;
}

/** Invalid variables count as unset, and checking the default would mislead, or send a key to the wrong server. */
async function checkHere(part: Part, here: Config & { log: Logger }, faults: string[]): Promise<DoctorFinding[]> {
  if (part.name === "Policy") return readPolicy(here) ? checkPolicy(here) : [UNTIL_MENDED];
  return hasFault(faults, part.variables) ? [UNTIL_MENDED] : checkPart(part, here);
}

/** A line of `.env` that cannot be read could be any variable. */
function hasFault(faults: string[], variables: RegExp): boolean {
  return faults.some((fault) => fault.startsWith(".env:") || variables.test(fault));
}

function toFailure(error: unknown): DoctorFinding {
  return failure(errorMessage(error));
}

function showSection({ name, whose, findings }: Section, terminal: Terminal): void {
  if (findings.length === 0) return;
  const { bold, dim, green, yellow, red } = terminal.colors;
  const marks = { ok: green("✓"), note: dim("·"), warning: yellow("!"), failure: red("✗") };
  terminal.say(bold(name) + (whose ? dim(`, for ${escapeInvisible(whose)}`) : ""));
  for (const { level, text } of findings) {
    const rows = wrapProse(escapeInvisible(text), terminal.width - INDENT.length);
    terminal.show(`  ${marks[level]} ${rows.replaceAll("\n", `\n${INDENT}`)}`);
  }
}
