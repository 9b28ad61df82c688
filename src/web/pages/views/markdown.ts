import { decodeHTML } from "entities";
import { html } from "hono/html";
import { lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { visible } from "../../../shared/base/text/visible.ts";
import type { Html } from "../request/page-request.ts";
import { verbatim } from "./components.ts";

/** Past this, the lexer's time is not worth it, and the Markdown is shown as it is. */
const MAX_FORMATTED = 100_000;

/** A model's answer. HTML in it stays text, no image is loaded, and a link shows where it leads. */
export function markdown(text: string): Html {
  try {
    return text.length > MAX_FORMATTED ? verbatim(visible(text)) : all(lexer(text));
  } catch {
    // Nested more deeply than the stack allows.
    return verbatim(visible(text));
  }
}

function all(tokens: Token[]): Html {
  return html`${tokens.map((token) => draw(token as MarkedToken))}`;
}

function draw(token: MarkedToken): Html | string {
  switch (token.type) {
    case "space":
      return "";
    case "paragraph":
      return html`<p class="words">${all(token.tokens)}</p>`;
    case "heading":
      return html`<h3>${all(token.tokens)}</h3>`;
    case "strong":
      return html`<strong>${all(token.tokens)}</strong>`;
    case "em":
      return html`<em>${all(token.tokens)}</em>`;
    case "del":
      return html`<del>${all(token.tokens)}</del>`;
    case "text":
      return token.tokens ? all(token.tokens) : visible(decodeHTML(token.raw));
    case "escape":
      return token.text;
    case "codespan":
      return html`<code>${visible(token.text)}</code>`;
    case "code":
      return verbatim(visible(token.text));
    case "blockquote":
      return html`<blockquote>${all(token.tokens)}</blockquote>`;
    case "link":
      return link(token);
    case "list": {
      const items = token.items.map((item) => html`<li>${all(item.tokens)}</li>`);
      return token.ordered ? html`<ol start="${token.start}">${items}</ol>` : html`<ul>${items}</ul>`;
    }
    case "table":
      return table(token);
    case "br":
      return html`<br>`;
    case "hr":
      return html`<hr>`;
    default:
      return visible(token.raw);
  }
}

function link({ href, text, tokens, raw }: Tokens.Link): Html | string {
  if (!/^https?:\/\//i.test(href)) return visible(raw);
  const address = html`<a href="${href}" rel="noreferrer">${visible(href)}</a>`;
  return href.endsWith(text) ? address : html`${all(tokens)} (${address})`;
}

function table({ header, rows }: Tokens.Table): Html {
  return html`<div class="scrolls" tabindex="0"><table>
    <thead><tr>${header.map(({ tokens }) => html`<th>${all(tokens)}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map(({ tokens }) => html`<td>${all(tokens)}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}
