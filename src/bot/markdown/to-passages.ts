import type { MarkedToken, Token, Tokens } from "marked";
import type { Passage } from "./passage.ts";
import { literalSpans, toSpans } from "./spans.ts";
import { tableToPassages } from "./table.ts";

/** Flattens marked's tree. `depth` counts the lists around the tokens. */
export function toPassages(tokens: Token[], quoted = false, depth = 0): Passage[] {
  return (tokens as MarkedToken[]).flatMap((token): Passage[] => {
    switch (token.type) {
      case "space":
      case "checkbox":
        return [];
      case "paragraph":
      case "text":
        return [{ kind: "paragraph", quoted, spans: toSpans(token.tokens ?? [token]) }];
      case "heading":
        return [{ kind: "heading", quoted, spans: toSpans(token.tokens, { bold: true }) }];
      case "code":
        return [{ kind: "code", quoted, spans: literalSpans(getCodeText(token)) }];
      case "hr":
        return [{ kind: "rule", quoted, spans: [] }];
      case "blockquote":
        return toPassages(token.tokens, true, depth);
      case "list":
        return token.items.flatMap((item, index) =>
          itemPassages(item, token.start === "" ? undefined : token.start + index, quoted, depth),
        );
      case "table":
        return tableToPassages(token, quoted);
      default:
        return [{ kind: "paragraph", quoted, spans: literalSpans(token.raw.trim()) }];
    }
  });
}

/** A fence's first line is dropped only if it is no more than the name of a language. */
function getCodeText({ lang, text }: Tokens.Code): string {
  return !lang || (text.trim() && /^[\w+#.-]{1,20}$/.test(lang)) ? text : `${lang}\n${text}`;
}

/** An item in Slack holds only text. What else it contains follows it, and the list then resumes at the next number. */
function itemPassages(item: Tokens.ListItem, number: number | undefined, quoted: boolean, depth: number): Passage[] {
  const inside = toPassages(item.tokens, quoted, depth + 1);
  const end = inside.findIndex((part) => part.quoted !== quoted || !["paragraph", "heading"].includes(part.kind));
  const opening = end < 0 ? inside : inside.slice(0, end);
  const spans = [
    // Slack cannot count from zero.
    ...literalSpans(number === 0 ? "0. " : ""),
    ...literalSpans(item.task ? (item.checked ? "☑ " : "☐ ") : ""),
    ...opening.flatMap((part, index) => [...literalSpans(index > 0 ? "\n" : ""), ...part.spans]),
  ];
  return [{ kind: "item", quoted, depth, number: number || undefined, spans }, ...inside.slice(opening.length)];
}
