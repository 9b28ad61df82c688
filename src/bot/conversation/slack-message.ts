import { z } from "zod";

const text = z.string().optional().catch(undefined);
const list = z.array(z.unknown()).optional().catch(undefined);

const fileSchema = z.object({
  id: text,
  name: text,
  size: z.number().optional().catch(undefined),
  mode: text,
  /** `check_file_info` in a shared channel, where an event has nothing but the file's id. */
  file_access: text,
  url_private_download: text,
});

const messageSchema = z.object({
  ts: z.string(),
  thread_ts: text,
  subtype: text,
  user: text,
  bot_id: text,
  workflow_id: text,
  username: text,
  bot_profile: z.object({ name: text }).optional().catch(undefined),
  edited: z.object({ ts: text }).optional().catch(undefined),
  text,
  blocks: list,
  attachments: list,
  files: z.array(fileSchema).optional().catch(undefined),
});

export type SlackFile = z.infer<typeof fileSchema>;

/** A message as an event or a thread's history gives it. */
export type ReceivedMessage = z.infer<typeof messageSchema>;

/** Every other subtype is Slack's own note of something, such as a new topic or a mention in a canvas. */
const WRITTEN = [undefined, "file_share", "thread_broadcast", "me_message", "bot_message"];

export function parseMessage(value: unknown): ReceivedMessage | undefined {
  return messageSchema.safeParse(value).data;
}

export function parseFile(value: unknown): SlackFile {
  return fileSchema.safeParse(value).data ?? {};
}

/** Whether somebody wrote it as a message. */
export function isWritten({ subtype }: ReceivedMessage): boolean {
  return WRITTEN.includes(subtype);
}

export function getBotName({ bot_profile, username }: ReceivedMessage): string {
  return bot_profile?.name || username || "An app";
}

export function toMilliseconds(ts: string): number {
  return Math.floor(Number(ts) * 1000);
}
