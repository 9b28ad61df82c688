import { errorMessage } from "../../shared/base/errors.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";
import { type DoctorFinding, failure, ok, warning } from "../doctor/finding.ts";
import { checkModel, checkTools } from "../doctor/model-and-tools.ts";
import { checkRedis } from "../doctor/redis.ts";
import { checkSlack } from "../doctor/slack.ts";
import { readConfig } from "../settings/config.ts";
import { loadSecret } from "../settings/data-dir.ts";
import type { CommandContext } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { wrapProse } from "../terminal/wrap.ts";
import { openLog } from "../wiring/logging.ts";

const INDENT = "    ";

/** Checks all that it can, whatever has failed before. Exits with 1 on a failure, and with 0 on warnings alone. */
export async function doctorCommand(context: CommandContext): Promise<number> {
  const { config, faults } = readConfig(context, { bot: true, worker: true, service: true });
  const { settings } = config;
  // What would be logged as a warning is reported as a finding.
  const log = await openLog(
    { ...settings, logLevel: settings.logLevel === "debug" ? "debug" : "silent" },
    loadSecret(settings),
    { stream: process.stderr },
  );
  const policy = await Promise.resolve()
    .then(config.policy.current)
    .catch(() => undefined);
  /**
   * Skips a check whose variables are invalid. They count as unset, and checking the default would mislead, or send a
   * key to the wrong server.
   */
  const unlessFaulty = (prefix: RegExp, check: () => Promise<DoctorFinding[]>): Promise<DoctorFinding[]> =>
    faults.some((fault) => prefix.test(fault))
      ? Promise.resolve([warning("Not checked, until its settings are mended.")])
      : check();
  const sections: Record<string, Promise<DoctorFinding[]>> = {
    Settings: Promise.resolve(
      faults.length > 0 ? faults.map(failure) : [ok("The variables and the files that they name are sound.")],
    ),
    Policy: Promise.resolve(policyFindings(policy, settings.policy.path)),
    Redis: unlessFaulty(/^\.env:|^REDIS_URL|^HOLDPOINT_SECRET/, () => checkRedis(settings, log)),
    Slack: unlessFaulty(/^\.env:|^SLACK_/, () => checkSlack(settings.slack, policy, log)),
    Model: unlessFaulty(/^\.env:|^OPENAI_/, () => checkModel(settings.model)),
    Tools: unlessFaulty(/^HOLDPOINT_(WORKSPACE|DATABASE_URL)/, () => checkTools(config, log)),
  };
  const results = Object.entries(sections).map(
    ([name, checking]) => [name, checking.catch((error: unknown) => [failure(errorMessage(error))])] as const,
  );

  const terminal = new Terminal(process.stdin, process.stdout);
  const { bold, green, yellow, red } = terminal.colors;
  const marks = { ok: green("✓"), warning: yellow("!"), failure: red("✗") };
  const all: DoctorFinding[] = [];
  for (const [name, checking] of results) {
    const findings = await checking;
    all.push(...findings);
    terminal.say(bold(name));
    for (const { level, text } of findings) {
      const rows = wrapProse(escapeInvisible(text), terminal.width - INDENT.length);
      terminal.show(`  ${marks[level]} ${rows.replaceAll("\n", `\n${INDENT}`)}`);
    }
  }
  const count = (level: DoctorFinding["level"]): string => {
    const { length } = all.filter((finding) => finding.level === level);
    return `${length} ${level}${length === 1 ? "" : "s"}`;
  };
  terminal.say(`\n${count("failure")}, ${count("warning")}.`);
  return all.some(({ level }) => level === "failure") ? 1 : 0;
}

function policyFindings(policy: Policy | undefined, path: string | undefined): DoctorFinding[] {
  if (!policy) return [warning("Not checked, until its faults above are mended.")];
  const { length } = policy.rules;
  const summary = path
    ? `${path} has ${length} ${length === 1 ? "rule" : "rules"}.`
    : "There is no file, so reading is free and all else needs approval.";
  return [ok(summary), ...policy.warnings.map(warning)];
}
