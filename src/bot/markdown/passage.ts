import type { RichTextLink, RichTextText } from "@slack/types";

/** The only two elements that a model's words may become: neither can mention anybody. */
export type TextSpan = RichTextText | RichTextLink;

export type SpanStyle = NonNullable<TextSpan["style"]>;

/**
 * One paragraph, heading, code block, rule or list item. Slack's rich text does not nest, so a document becomes a flat
 * list of these.
 */
export type Passage = { quoted: boolean; spans: TextSpan[] } & (
  | { kind: "paragraph" | "heading" | "code" | "rule" }
  | { kind: "item"; depth: number; number: number | undefined }
);

export function joinSpanText(spans: TextSpan[]): string {
  return spans.map((span) => span.text).join("");
}

/** Slack does not say whether it counts characters or bytes, so we count bytes: there are never fewer. */
export function countJsonBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}
