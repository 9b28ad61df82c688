import { decodeHTML } from "entities";
import { lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { Colors } from "./terminal.ts";

/** Past this, the lexer's time is not worth it, and the Markdown is shown as it is. */
const MAX_FORMATTED = 100_000;

/** A Markdown answer for the terminal. Control characters are spelled out, and a link shows its address. */
export function drawAnswer(markdown: string, colors: Colors): string {
  const all = (tokens: Token[], separator: string): string =>
    tokens
      .filter(({ type }) => type !== "space")
      .map((token) => draw(token as MarkedToken))
      .join(separator);
  const indent = (text: string, first: string, rest = first): string => first + text.replaceAll("\n", `\n${rest}`);

  function draw(token: MarkedToken): string {
    switch (token.type) {
      case "paragraph":
        return all(token.tokens, "");
      case "heading":
      case "strong":
        return colors.bold(all(token.tokens, ""));
      case "em":
        return colors.italic(all(token.tokens, ""));
      case "text":
        return token.tokens ? all(token.tokens, "") : escapeInvisible(decodeHTML(token.raw));
      case "escape":
        return token.text;
      case "codespan":
        return colors.cyan(escapeInvisible(token.text));
      case "code":
        return indent(escapeInvisible(token.text), "  ");
      case "blockquote":
        return indent(all(token.tokens, "\n\n"), colors.dim("> "));
      case "link":
        return token.href.endsWith(token.text)
          ? escapeInvisible(token.text)
          : `${all(token.tokens, "")} (${escapeInvisible(token.href)})`;
      case "list":
        return token.items
          .map((item, at) => {
            const marker = token.ordered ? `${Number(token.start) + at}. ` : "• ";
            return indent(all(item.tokens, "\n"), marker, " ".repeat(marker.length));
          })
          .join("\n");
      case "table":
        return table(token);
      case "br":
        return "\n";
      default:
        return escapeInvisible(token.raw.trimEnd());
    }
  }

  function table({ header, rows }: Tokens.Table): string {
    const [head = "", ...body] = drawColumns([header, ...rows].map((row) => row.map(({ tokens }) => all(tokens, ""))));
    return indent([colors.bold(head), ...body].join("\n"), "  ");
  }

  try {
    return markdown.length > MAX_FORMATTED ? escapeInvisible(markdown) : all(lexer(markdown), "\n\n");
  } catch {
    // Nested more deeply than the stack allows.
    return escapeInvisible(markdown);
  }
}
