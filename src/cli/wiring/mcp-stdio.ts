import type { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import type { ApiKeyProvider } from "../../sdk/mcp/api-key-provider.ts";
import { MAX_MESSAGE_BYTES } from "../../worker/mcp/common/limits.ts";
import { readLines } from "../../worker/mcp/transports/read-lines.ts";
import { logToStderr } from "./mcp-access.ts";

const FIRST_MESSAGE_MS = 1_000;

export function writeToClient(line: string): void {
  process.stdout.write(`${line}\n`);
}

/**
 * Gives each of the client's lines to `onLine` until it leaves, and asks for a key if there is none. To learn a server's
 * revision, the official client starts a second process only for `server/discover`. That one must not ask the admin too.
 */
export function readFromClient(access: ApiKeyProvider, onLine: (line: string) => void): Promise<void> {
  const silence = setTimeout(() => access.start(), FIRST_MESSAGE_MS).unref();
  return relayLines(process.stdin, "client", (line) => {
    clearTimeout(silence);
    if (!line.includes('"server/discover"')) access.start();
    onLine(line);
  });
}

/** Gives each line to `onLine`, and resolves when the stream ends. */
export async function relayLines(stream: Readable, side: string, onLine: (line: string) => void): Promise<void> {
  const onOverflow = (): void =>
    logToStderr(`The ${side} sent a message of over ${MAX_MESSAGE_BYTES / 2 ** 20} MB. It was dropped.`);
  readLines(stream, { maxBytes: MAX_MESSAGE_BYTES, onLine, onOverflow });
  await finished(stream, { writable: false }).catch(() => {});
}
