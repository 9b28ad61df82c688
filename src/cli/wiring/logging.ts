import type { DestinationStream } from "pino";
import { createLogger, type Logger } from "../../shared/log.ts";
import type { Settings } from "../settings/settings.ts";

const SECRET_NAME = /SECRET|TOKEN|API_KEY|PASSWORD/;

export interface LogTarget {
  stream: DestinationStream & { isTTY?: boolean };
  /** A person is at a prompt, and needs only warnings unless LOG_LEVEL asks for more. */
  quiet?: boolean;
}

/** JSON lines, or readable ones in a terminal. */
export async function openLog(settings: Settings, secret: string, { stream, quiet }: LogTarget): Promise<Logger> {
  const { env, previousSecrets, redisUrl, databaseUrl } = settings;
  const named = Object.entries(env).flatMap(([name, value]) => (SECRET_NAME.test(name) && value ? [value.trim()] : []));
  const passwords = [redisUrl, databaseUrl].flatMap((url) => (url && URL.canParse(url) ? [new URL(url).password] : []));
  return createLogger({
    level: settings.logLevel ?? (quiet ? "warn" : "info"),
    secrets: [secret, ...previousSecrets, ...named, ...passwords],
    destination: stream.isTTY ? await readable(stream) : stream,
  });
}

async function readable(stream: DestinationStream): Promise<DestinationStream> {
  const { prettyFactory } = await import("pino-pretty");
  const format = prettyFactory({ ignore: "pid,hostname", translateTime: "SYS:HH:MM:ss", singleLine: true });
  return { write: (line) => stream.write(format(line)) };
}
