import { unescape as percentDecode } from "node:querystring";
import picocolors from "picocolors";
import type { DestinationStream } from "pino";
import { createLogger, type Logger } from "../../shared/base/log.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { maskTokens } from "../../shared/rules/redaction/scan/token-patterns.ts";
import { listRedisPasswords } from "../../shared/store/redis/address.ts";
import type { Settings } from "../settings/settings.ts";
import type { Terminal } from "../terminal/terminal.ts";

const SECRET_NAME = /SECRET|TOKEN|_KEY$|PASSWORD/i;

export interface LogTarget {
  stream: DestinationStream & { isTTY?: boolean; hasColors?(): boolean };
  /** A person is at a prompt, and needs only warnings unless LOG_LEVEL asks for more. */
  quiet?: boolean;
}

/** Log lines go above the question that is open. */
export function logAbovePrompt(terminal: Terminal): LogTarget {
  const hasColors = (): boolean => terminal.colors.isColorSupported;
  return { stream: { isTTY: true, hasColors, write: (line) => terminal.say(line.trimEnd()) }, quiet: true };
}

/** The exact values that must appear in no log and no report. */
export function listSecrets({ env, previousSecrets, redisUrl }: Settings, secret: string): string[] {
  const named = Object.entries(env).flatMap(([name, value]) => (SECRET_NAME.test(name) && value ? [value.trim()] : []));
  const passwords = Object.values(env).flatMap((value = "") => (URL.canParse(value) ? [new URL(value).password] : []));
  const inUrls = [...passwords, ...passwords.map(percentDecode), ...listRedisPasswords(redisUrl ?? "")];
  return [secret, ...previousSecrets, ...named, ...inUrls];
}

/** JSON lines, or readable ones in a terminal. */
export async function openLog(settings: Settings, secret: string, { stream, quiet }: LogTarget): Promise<Logger> {
  return createLogger({
    level: settings.logLevel ?? (quiet ? "warn" : "info"),
    secrets: listSecrets(settings, secret),
    mask: maskTokens,
    destination: stream.isTTY ? await createPrettyStream({ stream, quiet }) : stream,
  });
}

async function createPrettyStream({ stream, quiet }: LogTarget): Promise<DestinationStream> {
  const { prettyFactory } = await import("pino-pretty");
  const ignore = quiet ? "pid,hostname,time" : "pid,hostname";
  const format = prettyFactory({ ignore, translateTime: "SYS:HH:MM:ss", singleLine: true, colorize: false });
  const { dim, yellow, red } = picocolors.createColors(stream.hasColors?.() ?? false);
  const paints: Record<string, typeof dim> = { trace: dim, debug: dim, warn: yellow, error: red, fatal: red };
  return {
    write(line) {
      const paint = paints[/^\{"level":"(\w+)"/.exec(line)?.[1] ?? ""] ?? String;
      // Other people's errors may hold control characters.
      stream.write(`${paint(escapeInvisible(format(line).trimEnd()))}\n`);
    },
  };
}
