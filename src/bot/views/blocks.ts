import type { Button, KnownBlock, ModalView, PlainTextElement, RichTextBlock, RichTextElement } from "@slack/types";
import { clip, oneLine } from "../../shared/base/text/clip.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { type Person, principalKind } from "../../shared/rules/people/person.ts";
import { escapeMrkdwn } from "../markdown/escape-mrkdwn.ts";

/*
 * Slack reads markup in `mrkdwn`, but not in `plain_text` or in the text elements of `rich_text`. So text from users,
 * models and tools goes only through `textElement`, `plainText` and `notificationText`. `mrkdwn` is for our own
 * sentences, links, mentions and dates.
 */

export interface SlackMessage {
  /** For notifications and screen readers. */
  text: string;
  blocks: KnownBlock[];
}

export type RichTextPart = RichTextBlock["elements"][number];

/** Slack refuses an empty text, and half of a surrogate pair. */
function toValidText(text: string): string {
  return text.replace(/\p{Cs}/gu, "\ufffd") || " ";
}

export function textElement(
  text: string,
  style?: { bold?: boolean; italic?: boolean; code?: boolean },
): RichTextElement {
  return { type: "text", text: toValidText(text), ...(style ? { style } : {}) };
}

export function paragraph(...elements: RichTextElement[]): RichTextPart {
  return { type: "rich_text_section", elements };
}

export function bulletList(items: RichTextElement[][]): RichTextPart {
  const elements = items.map((item) => ({ type: "rich_text_section", elements: item }) as const);
  return { type: "rich_text_list", style: "bullet", elements };
}

export function quote(...elements: RichTextElement[]): RichTextPart {
  return { type: "rich_text_quote", elements };
}

export function preformatted(text: string): RichTextPart {
  return { type: "rich_text_preformatted", elements: [{ type: "text", text: toValidText(text) }] };
}

/** Nothing promises that a client starts a new line between two paragraphs, so they become one, with a line end. */
export function richText(...parts: RichTextPart[]): KnownBlock {
  const elements: RichTextPart[] = [];
  for (const part of parts) {
    const last = elements.at(-1);
    if (last?.type === "rich_text_section" && part.type === "rich_text_section") {
      elements.splice(-1, 1, paragraph(...last.elements, textElement("\n"), ...part.elements));
    } else elements.push(part);
  }
  return { type: "rich_text", elements };
}

export function plainText(text: string, limit = 150): PlainTextElement {
  return { type: "plain_text", text: toValidText(clip(text, limit)), emoji: false };
}

export function header(text: string): KnownBlock {
  return { type: "header", text: plainText(text) };
}

export function section(mrkdwn: string, accessory?: Button): KnownBlock {
  return {
    type: "section",
    text: { type: "mrkdwn", text: mrkdwn, verbatim: true },
    ...(accessory ? { accessory } : {}),
  };
}

export function footnote(mrkdwn: string): KnownBlock {
  return { type: "context", elements: [{ type: "mrkdwn", text: mrkdwn, verbatim: true }] };
}

export const MAX_FOOTNOTE = 600;

export function plainFootnote(text: string): KnownBlock {
  return { type: "context", elements: [plainText(text, MAX_FOOTNOTE)] };
}

export function notificationText(text: string): string {
  return escapeMrkdwn(toValidText(oneLine(text, 250)));
}

/** For `mrkdwn`. */
export function mention({ id, name, isBot }: Pick<Person, "id"> & Partial<Person>): string {
  if (isBot) return `${notificationText(name ?? id).replace(/[*_~`]/g, " ")} (an app)`;
  const kind = principalKind(id);
  return kind === "slack_id" ? `<@${id}>` : kind === "local" ? "the local owner" : notificationText(id);
}

/** For `mrkdwn`, and only for our own addresses. */
export function mrkdwnLink(url: string, label: string): string {
  return `<${new URL(url).href.replaceAll("|", "%7C").replaceAll("&", "&amp;")}|${label}>`;
}

/** For `mrkdwn`: in the reader's own time zone. */
export function mrkdwnTime(at: number): string {
  return `<!date^${Math.floor(at / 1000)}^{date_short_pretty} at {time}|${formatTime(at)}>`;
}

export function noticeMessage(text: string): SlackMessage {
  return { text: notificationText(text), blocks: [richText(paragraph(textElement(clip(text, 3000))))] };
}

export function noticeModal(said: string | SlackMessage): ModalView {
  const { blocks } = typeof said === "string" ? noticeMessage(said) : said;
  return { type: "modal", title: plainText("Holdpoint"), close: plainText("Close"), blocks };
}
