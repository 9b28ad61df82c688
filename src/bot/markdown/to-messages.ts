import { lex } from "./lex.ts";
import { type MarkdownMessage, pack } from "./pack-messages.ts";
import type { Passage } from "./passage.ts";
import { literal } from "./spans.ts";
import { split } from "./split-passage.ts";
import { toPassages } from "./to-passages.ts";

/**
 * A model's Markdown as Slack messages, to be posted in order. They use `rich_text`, whose text Slack never parses, so
 * nothing in them pings or hides an address. Each leaves room for a few more blocks. The same input always gives the
 * same messages.
 */
export function markdownToMessages(markdown: string): MarkdownMessage[] {
  const source = markdown.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
  const formatted = pack(toPassages(lex(source)).map(split));
  if (formatted.length > 0) return formatted;
  const plain: Passage = { kind: "paragraph", quoted: false, spans: literal(source.trim()) };
  return pack([split(plain)]);
}
