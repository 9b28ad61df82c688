import type { KnownBlock } from "@slack/types";
import { oneLine } from "../../shared/base/text/clip.ts";
import { drawPassages } from "./draw-passages.ts";
import { escapeMrkdwn } from "./escape-mrkdwn.ts";
import { countJsonBytes, joinSpanText, type Passage } from "./passage.ts";

export interface MarkdownMessage {
  /** For notifications and screen readers. */
  text: string;
  blocks: KnownBlock[];
  /** Set if the message has a table: the same with the rows as text, for when Slack refuses it. */
  ifTooLarge?: MarkdownMessage;
}

/** Slack takes 50 blocks and about 13,000 characters; the rest is left to the caller. */
const MAX_SIZE = 9900;
const MAX_BLOCKS = 45;
/** A rule is a block, and so is the text after it. */
const MAX_RULES = (MAX_BLOCKS - 1) / 2;
/** The most JSON that `drawPassages` puts around one passage. */
const WRAPPING = { item: 140, rule: 60, code: 60, paragraph: 85, heading: 85, table: 40 };
const OUTER_WRAPPING = 40;
const MAX_NOTIFICATION = 200;

/**
 * Fills messages in order, from the parts that `splitPassage` made of each passage. Two parts of one passage never share a
 * message, where they would read as two paragraphs. Slack takes one table in a message and may show it last, so a table
 * ends its message.
 */
export function packMessages(passages: Passage[][]): MarkdownMessage[] {
  const pages: Passage[][] = [];
  let page: Passage[] = [];
  let size = 0;
  let rules = 0;
  for (const [position, passage] of passages.flatMap((parts) => [...parts.entries()])) {
    const isRule = passage.kind === "rule";
    if (isRule && (page.at(-1)?.kind ?? "rule") === "rule") continue;
    const isFull = page.at(-1)?.kind === "table" || size + passageSize(passage) > MAX_SIZE - OUTER_WRAPPING;
    if (position > 0 || isFull || (isRule && rules === MAX_RULES)) {
      pages.push(page);
      page = isRule || position > 0 ? [] : takeHeading(page, passage);
      size = page.reduce((sum, kept) => sum + passageSize(kept), 0);
      rules = 0;
      if (isRule) continue;
    }
    page.push(passage);
    size += passageSize(passage);
    if (isRule) rules++;
  }
  return [...pages, page].filter((full) => full.length > 0).map(toMessage);
}

function passageSize(passage: Passage): number {
  return countJsonBytes(passage.kind === "table" ? passage.block : passage.spans) + WRAPPING[passage.kind];
}

/** A heading moves to the next message with what it introduces. */
function takeHeading(page: Passage[], next: Passage): Passage[] {
  const last = page.at(-1);
  return last?.kind === "heading" && passageSize(last) + passageSize(next) <= MAX_SIZE - OUTER_WRAPPING
    ? page.splice(-1)
    : [];
}

function toMessage(page: Passage[]): MarkdownMessage {
  const opening = oneLine(page.map((passage) => joinSpanText(passage.spans)).join(" "), MAX_NOTIFICATION) || "…";
  const last = page.at(-1);
  return {
    text: escapeMrkdwn(opening),
    blocks: drawPassages(last?.kind === "rule" ? page.slice(0, -1) : page),
    ...(last?.kind === "table" && { ifTooLarge: toMessage(page.with(-1, { ...last, kind: "code" })) }),
  };
}
