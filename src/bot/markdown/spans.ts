import { decodeHTMLStrict } from "entities/decode";
import type { MarkedToken, Token, Tokens } from "marked";
import { type Span, type Style, textOf } from "./passage.ts";

const MAX_URL = 2000;

/** Control characters, halves of surrogate pairs, and the overrides that could make an address read backwards. */
const UNPRINTABLE = /(?![\n\t])[\p{Cc}\p{Cs}\u202d\u202e]/gu;

/** Text exactly as it is. Slack refuses an empty element, so empty text gives none. */
export function literal(text: string, style: Style = {}): Span[] {
  return text ? [{ type: "text", text: text.replace(UNPRINTABLE, "\ufffd"), ...styled(style) }] : [];
}

export function toSpans(tokens: Token[], style: Style = {}): Span[] {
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
          : [...literal("~", style), ...toSpans(token.tokens, style), ...literal("~", style)];
      case "codespan":
        return literal(token.text, { ...style, code: true });
      case "link":
      case "image":
        return linkSpans(token, style);
      case "text":
        return literal(decodeHTMLStrict(token.text), style);
      case "escape":
        return literal(token.text, style);
      case "br":
        return literal("\n", style);
      case "checkbox":
        return [];
      default:
        return literal(token.raw, style);
    }
  });
}

/** Joins neighbours of one style, since every element takes room in the message. */
export function merge(spans: Span[]): Span[] {
  const merged: Span[] = [];
  for (const span of spans) {
    const last = merged.at(-1);
    if (last?.type === "text" && span.type === "text" && JSON.stringify(last.style) === JSON.stringify(span.style))
      last.text += span.text;
    else merged.push({ ...span });
  }
  return merged;
}

function styled(style: Style): { style?: Style } {
  return Object.keys(style).length > 0 ? { style } : {};
}

/** "label (address)", in which only the address can be clicked. */
function linkSpans(token: Tokens.Link | Tokens.Image, style: Style): Span[] {
  const isBare = !/^!?\[/.test(token.raw);
  // Nobody wants "mailto:" before every address in a list of users.
  if (isBare && token.href === `mailto:${token.text}`) return literal(token.text, style);

  const href = isBare ? token.href : decodeHTMLStrict(token.href);
  const url = clickable(href);
  if (isBare && !url) return literal(token.raw, style);
  const address: Span[] = url ? [{ type: "link", url, text: url, ...styled(style) }] : literal(href, style);
  if (isBare) return address;

  const target = [...address, ...literal(token.title ? ` “${decodeHTMLStrict(token.title)}”` : "", style)];
  const label = toSpans(token.tokens, style);
  if (target.length === 0) return label;
  if ([href, ""].includes(textOf(label).trim())) return target;
  return [...label, ...literal(" (", style), ...target, ...literal(")", style)];
}

/** The address in a form that reads as what it opens, or undefined if it should not be a link. */
function clickable(href: string): string | undefined {
  if (!/^(https?:\/\/|mailto:.)/i.test(href) || !URL.canParse(href)) return undefined;
  // Slack's own `<address|label>`, which Markdown takes for one address.
  if (/[|<>]/.test(href)) return undefined;
  const parsed = new URL(href);
  // https://bank.example@evil.example opens the second host.
  if (parsed.username || parsed.password) return undefined;
  // Normalising spells out look-alike letters and invisible characters.
  const url = /^[!-[\]-~]+$/.test(href) ? href : parsed.href.replaceAll(" ", "%20");
  return JSON.stringify(url).length <= MAX_URL ? url : undefined;
}
