import type { KnownBlock, RichTextBlockElement, RichTextList } from "@slack/types";
import type { Passage, TextSpan } from "./passage.ts";
import { literalSpans, mergeSpans } from "./spans.ts";

const MAX_INDENT = 8;

/** Slack documents `offset`, the number before a list's first, but its types leave it out. */
type NumberedRichTextList = RichTextList & { offset?: number };

/** One message's blocks: rich text, with a divider for each rule, and a table block. */
export function drawPassages(passages: Passage[]): KnownBlock[] {
  const blocks: KnownBlock[] = [];
  let elements: RichTextBlockElement[] = [];
  for (const [index, passage] of passages.entries()) {
    if (passage.kind === "rule" || passage.kind === "table") {
      blocks.push({ type: "rich_text", elements }, passage.kind === "table" ? passage.block : { type: "divider" });
      elements = [];
    } else if (passage.kind === "item") addItem(elements, passage);
    else if (passage.kind === "code")
      elements.push({ type: "rich_text_preformatted", elements: passage.spans, ...border(passage) });
    else addProse(elements, passage, passages[index - 1]);
  }
  blocks.push({ type: "rich_text", elements });
  return blocks.filter((block) => block.type !== "rich_text" || block.elements.length > 0);
}

function border({ quoted }: Passage): { border?: 1 } {
  return quoted ? { border: 1 } : {};
}

/** Slack puts no space between sections, so paragraphs share one and are parted by blank lines. */
function addProse(elements: RichTextBlockElement[], passage: Passage, previous: Passage | undefined): void {
  const type = passage.quoted ? "rich_text_quote" : "rich_text_section";
  const last = elements.at(-1);
  if (last?.type === type) {
    // Text sits right under its heading, unless it starts in bold and would look like more of it.
    const gap = previous?.kind === "heading" && !passage.spans[0]?.style?.bold ? "\n" : "\n\n";
    last.elements = mergeSpans([...(last.elements as TextSpan[]), ...literalSpans(gap), ...passage.spans]);
  } else {
    const needsSpace = last && !passage.quoted && (last.type === "rich_text_list" || passage.kind === "heading");
    elements.push({ type, elements: mergeSpans([...literalSpans(needsSpace ? "\n" : ""), ...passage.spans]) });
  }
}

function addItem(elements: RichTextBlockElement[], item: Passage & { kind: "item" }): void {
  const list: NumberedRichTextList = {
    type: "rich_text_list",
    style: item.number === undefined ? "bullet" : "ordered",
    indent: Math.min(item.depth, MAX_INDENT),
    ...(item.number !== undefined && item.number > 1 ? { offset: item.number - 1 } : {}),
    ...border(item),
    elements: [{ type: "rich_text_section", elements: item.spans }],
  };
  const last = elements.at(-1);
  if (last?.type === "rich_text_list" && continuesList(last, list)) last.elements.push(...list.elements);
  else elements.push(list);
}

function continuesList(list: NumberedRichTextList, next: NumberedRichTextList): boolean {
  if (list.style !== next.style || list.indent !== next.indent || list.border !== next.border) return false;
  return list.style === "bullet" || (list.offset ?? 0) + list.elements.length === next.offset;
}
