import { decodeHTML } from "entities";
import { html } from "hono/html";
import { lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { Html } from "../request/page-request.ts";
import { renderCodeBlock } from "./components.ts";
import { renderTable, type TableCell } from "./table.ts";

/** Past this, the lexer's time is not worth it, and the Markdown is shown as it is. */
const MAX_FORMATTED = 100_000;

/** A model's answer. HTML in it stays text, no image is loaded, and a link shows where it leads. */
export function renderMarkdown(text: string): Html {
  try {
    return text.length > MAX_FORMATTED ? renderCodeBlock(escapeInvisible(text)) : renderTokens(lexer(text));
  } catch {
    // Nested more deeply than the stack allows.
    return renderCodeBlock(escapeInvisible(text));
  }
}

function renderTokens(tokens: Token[]): Html {
  return html`${tokens.map((token) => renderToken(token as MarkedToken))}`;
}

function renderToken(token: MarkedToken): Html | string {
  switch (token.type) {
    case "space":
      return "";
    case "paragraph":
      return html`<p class="words">${renderTokens(token.tokens)}</p>`;
    case "heading":
      return html`<h3>${renderTokens(token.tokens)}</h3>`;
    case "strong":
      return html`<strong>${renderTokens(token.tokens)}</strong>`;
    case "em":
      return html`<em>${renderTokens(token.tokens)}</em>`;
    case "del":
      return html`<del>${renderTokens(token.tokens)}</del>`;
    case "text":
      return token.tokens ? renderTokens(token.tokens) : escapeInvisible(decodeHTML(token.raw));
    case "escape":
      return token.text;
    case "codespan":
      return html`<code>${escapeInvisible(token.text)}</code>`;
    case "code":
      return renderCodeBlock(escapeInvisible(token.text));
    case "blockquote":
      return html`<blockquote>${renderTokens(token.tokens)}</blockquote>`;
    case "link":
      return renderLink(token);
    case "list": {
      const items = token.items.map((item) => html`<li>${renderTokens(item.tokens)}</li>`);
      return token.ordered ? html`<ol start="${token.start}">${items}</ol>` : html`<ul>${items}</ul>`;
    }
    case "table":
      return renderTable(
        token.header.map(toCell),
        token.rows.map((row) => row.map(toCell)),
      );
    case "br":
      return html`<br>`;
    case "hr":
      return html`<hr>`;
    default:
      return escapeInvisible(token.raw);
  }
}

function renderLink({ href, text, tokens, raw }: Tokens.Link): Html | string {
  if (!/^https?:\/\//i.test(href)) return escapeInvisible(raw);
  const address = html`<a href="${href}" rel="noreferrer">${escapeInvisible(href)}</a>`;
  return href.endsWith(text) ? address : html`${renderTokens(tokens)} (${address})`;
}

function toCell({ tokens, text }: Tokens.TableCell): TableCell {
  // The text is also the column's label on a phone, where marks of emphasis would be shown as they are.
  return { content: html`${renderTokens(tokens)}`, text: escapeInvisible(decodeHTML(text.replace(/\*\*|`/g, ""))) };
}
