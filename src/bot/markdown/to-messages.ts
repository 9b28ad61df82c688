import { lexMarkdown } from "./lex.ts";
import { type MarkdownMessage, packMessages } from "./pack-messages.ts";
import type { Passage } from "./passage.ts";
import { literalSpans } from "./spans.ts";
import { splitPassage } from "./split-passage.ts";
import { toPassages } from "./to-passages.ts";

/**
 * A model's Markdown as Slack messages, to be posted in order. They use `rich_text`, whose text Slack never parses, so
 * nothing in them pings or hides an address. Each leaves room for a few more blocks. The same input always gives the
 * same messages.
 */
export function markdownToMessages(markdown: string): MarkdownMessage[] {
  const source = markdown.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
  const formatted = packMessages(toPassages(lexMarkdown(source)).map(splitPassage));
  if (formatted.length > 0) return formatted;
  const plain: Passage = { kind: "paragraph", quoted: false, spans: literalSpans(source.trim()) };
  return packMessages([splitPassage(plain)]);
}
