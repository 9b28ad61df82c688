import { decodeHTMLStrict } from "entities/decode";
import type { MarkedToken, Token, Tokens } from "marked";
import { joinSpanText, type SpanStyle, type TextSpan } from "./passage.ts";

const MAX_URL = 2000;

/** Control characters, halves of surrogate pairs, and the overrides that could make an address read backwards. */
const UNPRINTABLE = /(?![\n\t])[\p{Cc}\p{Cs}\u202d\u202e]/gu;

/** Text exactly as it is. Slack refuses an empty element, so empty text gives none. */
export function literalSpans(text: string, style: SpanStyle = {}): TextSpan[] {
  return text ? [{ type: "text", text: text.replace(UNPRINTABLE, "\ufffd"), ...styled(style) }] : [];
}

export function toSpans(tokens: Token[], style: SpanStyle = {}): TextSpan[] {
  return (tokens as MarkedToken[]).flatMap((token) => {
    switch (token.type) {
      case "strong":
        return toSpans(token.tokens, { ...style, bold: true });
      case "em":
        return toSpans(token.tokens, { ...style, italic: true });
      case "del":
        // Models write a single tilde for "about", as in "(~5 to ~10)".
        return token.raw.startsWith("~~")
          ? toSpans(token.tokens, { ...style, strike: true })
          : [...literalSpans("~", style), ...toSpans(token.tokens, style), ...literalSpans("~", style)];
      case "codespan":
        return literalSpans(token.text, { ...style, code: true });
      case "link":
      case "image":
        return linkSpans(token, style);
      case "text":
        return literalSpans(decodeHTMLStrict(token.text), style);
      case "escape":
        return literalSpans(token.text, style);
      case "br":
        return literalSpans("\n", style);
      case "checkbox":
        return [];
      default:
        return literalSpans(token.raw, style);
    }
  });
}

/** Joins neighbours of one style, since every element takes room in the message. */
export function mergeSpans(spans: TextSpan[]): TextSpan[] {
  const merged: TextSpan[] = [];
  for (const span of spans) {
    const last = merged.at(-1);
    if (last?.type === "text" && span.type === "text" && JSON.stringify(last.style) === JSON.stringify(span.style))
      last.text += span.text;
    else merged.push({ ...span });
  }
  return merged;
}

function styled(style: SpanStyle): { style?: SpanStyle } {
  return Object.keys(style).length > 0 ? { style } : {};
}

/** "label (address)", in which only the address can be clicked. */
function linkSpans(token: Tokens.Link | Tokens.Image, style: SpanStyle): TextSpan[] {
  const isBare = !/^(!?\[|<[^>]*\|)/.test(token.raw);
  // Nobody wants "mailto:" before every address in a list of users.
  if (isBare && token.href === `mailto:${token.text}`) return literalSpans(token.text, style);

  const href = isBare ? token.href : decodeHTMLStrict(token.href);
  const url = toClickableUrl(href);
  if (isBare && !url) return literalSpans(token.raw, style);
  const address: TextSpan[] = url ? [{ type: "link", url, text: url, ...styled(style) }] : literalSpans(href, style);
  if (isBare) return address;

  const target = [...address, ...literalSpans(token.title ? ` “${decodeHTMLStrict(token.title)}”` : "", style)];
  const label = toSpans(token.tokens, style);
  if (target.length === 0) return label;
  if ([href, ""].includes(joinSpanText(label).trim())) return target;
  return [...label, ...literalSpans(" (", style), ...target, ...literalSpans(")", style)];
}

/** The address in a form that reads as what it opens, or undefined if it should not be a link. */
function toClickableUrl(href: string): string | undefined {
  if (!/^(https?:\/\/|mailto:.)/i.test(href) || !URL.canParse(href)) return undefined;
  // In Slack these would end the address, or begin a label for it.
  if (/[|<>]/.test(href)) return undefined;
  const parsed = new URL(href);
  // https://bank.example@evil.example opens the second host.
  if (parsed.username || parsed.password) return undefined;
  // Normalising spells out look-alike letters and invisible characters.
  const url = /^[!-[\]-~]+$/.test(href) ? href : parsed.href.replaceAll(" ", "%20");
  return JSON.stringify(url).length <= MAX_URL ? url : undefined;
}
