import { posix } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";
import { formatBytes } from "../../shared/base/text/wording.ts";
import { storeTransfer } from "../../shared/operations/runs/file-transfers.ts";
import { MAX_TRANSFER_BYTES } from "../../shared/rules/calls/file-transfer.ts";
import type { Upload } from "../../shared/rules/runs/task-context.ts";
import { shouldRetryJob } from "../delivery/delivery-batch.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode } from "../slack/client.ts";
import { describeMissingScope } from "../slack/manifest.ts";
import { parseFile, type SlackFile } from "./slack-message.ts";

/** As many as one Slack message can have. */
const MAX_FILES = 10;
const TOO_LARGE = `it is over the limit of ${formatBytes(MAX_TRANSFER_BYTES)} for a file`;

/**
 * Downloads files to Redis, for the worker. A task is refused if one of its `own` files cannot be had, since it may
 * depend on all of them. One that is further up in the thread is only reported.
 */
export async function fetchUploads(
  bot: BotContext,
  runId: string,
  { own, above }: Record<"own" | "above", SlackFile[]>,
): Promise<{ uploads: Upload[]; notices: string[] }> {
  const files = [...own, ...above].slice(0, MAX_FILES);
  if (files.length === 0) return { uploads: [], notices: [] };
  // Without the scope, Slack answers a download with its sign-in page. It is asked now, since scopes can be added.
  const granted = (await bot.slack.auth.test()).response_metadata?.scopes;
  if (granted && !granted.includes("files:read"))
    return { uploads: [], notices: [`I did not read the attached files. ${describeMissingScope("files:read")}`] };

  const fetched = new Map<string, Buffer>();
  const notices = own.length + above.length > MAX_FILES ? [`I read only the latest ${MAX_FILES} files.`] : [];
  for (const file of files) {
    try {
      const { name, bytes } = await download(bot, file);
      fetched.set(chooseName(name, [...fetched.keys()]), bytes);
    } catch (error) {
      const isFinal = error instanceof HoldpointError;
      if (!isFinal && !getSlackErrorCode(error) && shouldRetryJob(bot, error)) throw error;
      const why = isFinal ? error.message : "Slack did not hand it over";
      const notice = `I could not take ${chooseName(file.name, [])}, because ${why}.`;
      if (own.includes(file))
        throw new HoldpointError(`${notice} Nothing was done. Send the task again with another file, or without it.`);
      notices.push(notice);
    }
  }
  const uploads: Upload[] = [];
  for (const [name, bytes] of fetched) {
    const transferId = await storeTransfer(bot.store, `${runId}-${uploads.length}`, bytes);
    uploads.push({ path: `uploads/${runId}/${name}`, transferId });
  }
  return { uploads, notices };
}

async function download(bot: BotContext, given: SlackFile): Promise<{ name?: string; bytes: Buffer }> {
  const isStub = given.file_access === "check_file_info" && given.id;
  const file = isStub ? parseFile((await bot.slack.files.info({ file: isStub })).file) : given;
  if ((file.size ?? 0) > MAX_TRANSFER_BYTES) throw new HoldpointError(TOO_LARGE);
  if (!file.url_private_download || file.mode === "external") throw new HoldpointError("it is not stored in Slack");
  const bytes = await bot.fileHost.download(file.url_private_download, MAX_TRANSFER_BYTES);
  if (!bytes) throw new HoldpointError(TOO_LARGE);
  const isSignInPage = bytes.length !== file.size && /^\s*<!doctype html/i.test(bytes.toString("latin1", 0, 100));
  if (isSignInPage) throw new HoldpointError("Slack did not let me read it");
  return { name: file.name, bytes };
}

/** A plain name, which is no path, is not hidden, and differs from those `taken` on any file system. */
export function chooseName(given: string | undefined, taken: string[]): string {
  const plain = (given ?? "")
    .normalize("NFC")
    .replace(/\s/g, " ")
    .replace(/[\p{C}/\\:*?"<>|]/gu, "_")
    .replace(/^[. ]+|[. ]+$/g, "");
  const { name, ext } = posix.parse(plain || "file");
  const [stem, ending] = [[...name].slice(0, 50).join(""), [...ext].slice(0, 8).join("")];
  for (let copy = 1; ; copy++) {
    const candidate = `${stem}${copy > 1 ? `-${copy}` : ""}${ending}`;
    if (!taken.some((other) => other.toLowerCase() === candidate.toLowerCase())) return candidate;
  }
}
