import type { RichTextLink, RichTextText, TableBlock } from "@slack/types";

/** The only two elements that a model's words may become: neither can mention anybody. */
export type TextSpan = RichTextText | RichTextLink;

export type SpanStyle = NonNullable<TextSpan["style"]>;

/**
 * One paragraph, heading, code block, rule, table or list item. Slack's rich text does not nest, so a document becomes a flat
 * list of these.
 */
export type Passage = { quoted: boolean; spans: TextSpan[] } & (
  | { kind: "paragraph" | "heading" | "code" | "rule" }
  | { kind: "item"; depth: number; number: number | undefined }
  /** Its `spans` are the same rows as text. */
  | { kind: "table"; block: TableBlock }
);

/** In bytes of JSON. Less than a message holds, so that a heading or a short introduction fits before it. */
export const MAX_PASSAGE = 8000;

export function joinSpanText(spans: TextSpan[]): string {
  return spans.map((span) => span.text).join("");
}

/** Slack does not say whether it counts characters or bytes, so we count bytes: there are never fewer. */
export function countJsonBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}
