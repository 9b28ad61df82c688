import { type DestinationStream, type Logger, pino } from "pino";
import { errorMessage } from "./errors.ts";

export type { Logger };

export interface LogOptions {
  level: string;
  /** Exact values that must never appear, whatever their shape. */
  secrets: string[];
  /** Hides whatever else in a line looks like a secret. */
  mask(line: string): string;
  destination: DestinationStream;
}

/** Log ids, never arguments or results. The scrubbing here is for what arrives inside other people's errors. */
export function createLogger({ level, secrets, mask, destination }: LogOptions): Logger {
  const spellings = secrets.filter((secret) => secret.length >= 8).map((secret) => JSON.stringify(secret).slice(1, -1));
  const scrub = (line: string): string => spellings.reduce((text, secret) => text.replaceAll(secret, "[secret]"), line);
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      // Clients hang whole requests and commands on their errors, so only these parts are kept.
      serializers: {
        err: (error: unknown) => ({
          message: errorMessage(error),
          stack: error instanceof Error ? error.stack : undefined,
        }),
      },
      hooks: { streamWrite: (line) => mask(scrub(line)) },
    },
    destination,
  );
}
