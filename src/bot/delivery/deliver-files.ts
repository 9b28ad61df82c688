import { dropTransfer, loadTransfer, SENT_FILES, type SentFile } from "../../shared/operations/runs/file-transfers.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getMissingScope, getSlackErrorCode } from "../slack/client.ts";
import { describeMissingScope } from "../slack/manifest.ts";
import { noticeMessage } from "../views/blocks.ts";
import { drawWithheldAnswer } from "../views/withheld-messages.ts";
import { shouldRetryJob } from "./delivery-batch.ts";
import type { MessageTracker } from "./message-tracker.ts";
import type { MessageLocation } from "./records.ts";
import { mustWithholdContent } from "./shared-channels.ts";

/** Shares the files that a run has sent in its thread, or by DM where another organisation could read the thread. */
export async function deliverFiles(
  bot: BotContext,
  tracker: MessageTracker,
  run: Run,
  thread: MessageLocation | undefined,
): Promise<void> {
  for (const [position, file] of ((await bot.store.get(SENT_FILES, run.id)) ?? []).entries()) {
    if (file.done) continue;
    const save = (change: Partial<SentFile>): Promise<void> =>
      bot.store.transact(async (tx) => {
        const files = await tx.getOrThrow(SENT_FILES, run.id);
        tx.put(SENT_FILES, run.id, files.with(position, { ...file, ...change }));
        if (change.done) dropTransfer(tx, file.transferId);
      });
    const to = await chooseLocation(bot, run, thread);
    const fault = to && (await shareFile(bot, file, to, save).catch((error: unknown) => describeFault(bot, error)));
    if (to && fault) {
      const message = {
        ...noticeMessage(`I could not attach ${file.name}. ${fault}`),
        ifShared: drawWithheldAnswer(run),
      };
      await tracker.postOrUpdate(
        `file/${position}`,
        { ...to, requesterId: run.requester.id, urgency: "progress" },
        message,
      );
    }
    await save({ done: true });
  }
}

async function chooseLocation(
  bot: BotContext,
  run: Run,
  thread: MessageLocation | undefined,
): Promise<MessageLocation | undefined> {
  if (thread && !(await mustWithholdContent(bot, thread.channel, { fresh: true }))) return thread;
  const channel = await bot.directory.openDm(run.requester.id);
  return channel ? { channel } : undefined;
}

/** Says why, if the file can no longer be shared. */
async function shareFile(
  bot: BotContext,
  file: SentFile,
  { channel, threadTs }: MessageLocation,
  save: (change: Partial<SentFile>) => Promise<void>,
): Promise<string | undefined> {
  let id = file.slackId;
  if (!id) {
    const content = await loadTransfer(bot.store, file.transferId);
    if (content === undefined) return "It waited over an hour for Slack, and was dropped. Ask for it again.";
    const bytes = Buffer.from(content, "base64");
    const slot = await bot.slack.files.getUploadURLExternal({ filename: file.name, length: bytes.length });
    await bot.fileHost.upload(slot.upload_url ?? "", bytes);
    id = slot.file_id ?? "";
    // Slack completes an upload only once, so trying again with the same id cannot share the file twice.
    await save({ slackId: id });
  }
  const destination = threadTs ? { channel_id: channel, thread_ts: threadTs } : { channel_id: channel };
  try {
    await bot.slack.files.completeUploadExternal({ files: [{ id, title: file.name }], ...destination });
    return undefined;
  } catch (error) {
    if (!file.slackId || !getSlackErrorCode(error)) throw error;
    return "Slack did not confirm it. If it is not here, ask for it again.";
  }
}

function describeFault(bot: BotContext, err: unknown): string {
  const scope = getMissingScope(err);
  if (scope) return describeMissingScope(scope);
  const code = getSlackErrorCode(err);
  if (!code && shouldRetryJob(bot, err)) throw err;
  bot.log.warn({ err }, "Could not share a file.");
  return `Slack did not take it${code ? ` (${code})` : ""}. It is still in the workspace.`;
}
