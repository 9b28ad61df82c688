import { decodeSlackText } from "../slack/decode-text.ts";
import type { ReceivedMessage } from "./slack-message.ts";

// Blocks and attachments come from any app, in shapes that Slack adds to. So they are read leniently, for their words.

type Node = Record<string, unknown>;

const isNode = (value: unknown): value is Node => typeof value === "object" && value !== null;
const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const asText = (value: unknown): string => (typeof value === "string" ? value : "");
const decode = (value: unknown): string => decodeSlackText(asText(value), "");
const lines = (parts: string[]): string => parts.filter((part) => part.trim()).join("\n");

const CONTROLS = /^(?:actions|button|overflow|input|divider)$|select$|picker$/;

/** What a message says itself. With blocks, `text` is often only a summary for notifications. */
export function readBody({ text, blocks = [] }: ReceivedMessage): string {
  const [plain, drawn] = [decode(text), lines(blocks.map(readBlock))];
  if (plain && blocks.every(isTyped)) return plain;
  return drawn.includes(plain) ? drawn : lines([plain, drawn]);
}

/** What a message has besides the words that were typed: tables, and an app's blocks. */
export function readOtherBlocks({ blocks = [] }: ReceivedMessage): string {
  return lines(blocks.filter((block) => !isTyped(block)).map(readBlock));
}

/** Forwarded messages, pasted tables, and other apps' attachments. `from` is missing where Slack names no author. */
export function readAttachments({ attachments = [] }: ReceivedMessage): { from?: string; text: string }[] {
  return attachments.filter(isNode).flatMap((attachment) => {
    const { pretext, title, title_link, text, fields, blocks, message_blocks, footer, fallback } = attachment;
    const forwarded = asList(message_blocks).flatMap((each) =>
      isNode(each) && isNode(each.message) ? asList(each.message.blocks) : [],
    );
    const said = lines([
      ...[pretext, title, title_link, text].map(decode),
      ...asList(fields).map((field) => (isNode(field) ? `${decode(field.title)}: ${decode(field.value)}` : "")),
      ...[...asList(blocks), ...forwarded.filter((block) => !(text && isTyped(block)))].map(readBlock),
    ]);
    const whole = lines([said || decode(fallback), decode(footer)]);
    const author = attachment.author_name ?? attachment.author_subname ?? attachment.service_name;
    const from = decode(author) || (attachment.author_id ? `@${asText(attachment.author_id)}` : undefined);
    return whole ? { from, text: whole } : [];
  });
}

/** Slack repeats what a person types as a `rich_text` block. */
function isTyped(block: unknown): boolean {
  return isNode(block) && block.type === "rich_text";
}

function readBlock(block: unknown): string {
  if (!isNode(block)) return asText(block);
  const children = (name: string): string[] => asList(block[name]).map(readBlock);
  switch (block.type) {
    case "mrkdwn":
      return decode(block.text);
    case "user":
      return `@${asText(block.user_id)}`;
    case "channel":
      return `#${asText(block.channel_id)}`;
    case "emoji":
      return `:${asText(block.name)}:`;
    case "link":
      return block.text && block.text !== block.url
        ? `${asText(block.text)} (${asText(block.url)})`
        : asText(block.url);
    case "rich_text_section":
    case "rich_text_quote":
    case "rich_text_preformatted":
      return children("elements").join("");
    case "rich_text_list":
      return lines(children("elements").map((item) => `- ${item}`));
    case "raw_number":
      return asText(block.text) || String(block.value ?? "");
    case "table":
    case "data_table":
      return lines(asList(block.rows).map((row) => `| ${asList(row).map(readCell).join(" | ")} |`));
    default: {
      if (CONTROLS.test(asText(block.type))) return "";
      const own = [block.title, block.text, block.body, block.alt_text, block.fallback].map(readBlock);
      return lines([...own, ...children("fields"), ...children("elements")]);
    }
  }
}

function readCell(cell: unknown): string {
  return readBlock(cell).replaceAll("|", "\\|").replaceAll("\n", " ");
}
