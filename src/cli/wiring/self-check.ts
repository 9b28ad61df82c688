import { setTimeout as sleep } from "node:timers/promises";
import type { RunningBot } from "../../bot/start-bot.ts";
import { errorMessage } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { maskTokens } from "../../shared/rules/redaction/scan/token-patterns.ts";
import type { ProcessIdentity } from "../../shared/store/queue/processes.ts";
import { withoutPasswords } from "../../shared/store/redis/address.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import type { Store } from "../../shared/store/store.ts";
import { isPostgres } from "../../tools/database/database-url.ts";
import { checkBackupFolder, checkPolicy } from "../doctor/files.ts";
import { type DoctorFinding, failure, type SelfReport, warning } from "../doctor/finding.ts";
import { fingerprint, PARTS, type Part, readPolicy } from "../doctor/parts.ts";
import type { Config } from "../settings/config.ts";
import { locateTargets } from "../settings/targets.ts";
import type { CoreServices } from "./core-services.ts";
import { listSecrets } from "./logging.ts";
import { createPlanner } from "./planner.ts";

const CHECK_WITHIN_MS = 120_000;
const SHORTEST_SECRET = 8;

/** `store` and `slack` are those of a running process. */
type CheckContext = Config & { log: Logger; store?: Store; slack?: Pick<RunningBot, "isConnected"> };

/** A running process's answer to `holdpoint doctor`. */
export async function checkSelf(core: CoreServices, self: ProcessIdentity, slack?: RunningBot): Promise<SelfReport> {
  const parts = PARTS.filter(({ role }) => !role || self[role]).map(async (part) => ({
    name: part.name,
    settings: fingerprint(part, core),
    findings: await checkPart(part, { ...core, slack }),
  }));
  const { workspace, databaseUrl } = locateTargets(core.settings);
  const database = isPostgres(databaseUrl) ? withoutPasswords(databaseUrl) : databaseUrl;
  const digest = readPolicy(core)?.digest.slice(-8);
  const uses = { policy: digest && `digest ${digest}`, ...(self.worker && { workspace, database }) };
  return { parts: await Promise.all(parts), uses };
}

/** Never throws, and its findings hold none of these settings' secrets. */
export async function checkPart(
  part: Part,
  context: CheckContext,
  withinMs = CHECK_WITHIN_MS,
): Promise<DoctorFinding[]> {
  const ended = new AbortController();
  const tooLong = [failure(`The check did not end within ${withinMs / 1000} s. Check the network.`)];
  const findings = await Promise.race([
    runCheck(part, context).catch((error: unknown) => [failure(errorMessage(error))]),
    sleep(withinMs, tooLong, { signal: ended.signal, ref: false }),
  ]).finally(() => ended.abort());
  const { settings } = context;
  const secrets = listSecrets(settings, settings.secret ?? "").filter(({ length }) => length >= SHORTEST_SECRET);
  const scrub = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, "[secret]"), text);
  return findings.map(({ level, text }) => ({ level, text: maskTokens(scrub(text)) }));
}

/** A process loads only the libraries of the roles that it has. */
async function runCheck({ name }: Part, context: CheckContext): Promise<DoctorFinding[]> {
  const { settings, store, log } = context;
  switch (name) {
    case "Policy":
      return checkPolicy(context);
    case "Backups":
      return checkBackupFolder(settings);
    case "Slack": {
      const { checkSlack } = await import("../doctor/slack.ts");
      return [...(await checkSlack(settings.slack, readPolicy(context), log)), ...(await checkLiveSlack(context))];
    }
    case "Model": {
      const { checkModel } = await import("../doctor/model-and-tools.ts");
      return checkModel(settings.model && (await createPlanner(settings.model)));
    }
    case "Tools": {
      const { checkTools } = await import("../doctor/model-and-tools.ts");
      // Not the worker's own toolbox, whose open sessions would pass for servers that can no longer be reached.
      const toolbox = await (await import("./toolbox.ts")).openToolbox(context, log, store);
      return checkTools(toolbox, context).finally(() => toolbox.close());
    }
  }
}

async function checkLiveSlack({ slack, store }: CheckContext): Promise<DoctorFinding[]> {
  if (slack) return slack.isConnected() ? [] : [failure("The bot has lost its connection to Slack. Its log says why.")];
  if (!(await store?.redis.exists(keys.slack))) return [];
  return [
    warning(
      'This installation uses Slack, so cards wait for a bot with a token. To stop that, run "holdpoint slack-off".',
    ),
  ];
}
