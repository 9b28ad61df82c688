import { Lexer, type Token, Tokenizer, type Tokens, type TokensList } from "marked";

const MAX_DEPTH = 16;

/** Slack's own `<address|label>`, which models write when they know where they are. */
const SLACK_LINK = /^<((?:https?:\/\/|mailto:)[^\s<>|]+)\|([^<>\n]*)>/i;
const BAR_IN_SLACK_LINK = /(<(?:https?:\/\/|mailto:)[^\s<>|\\]+)\|(?=[^<>|\n]*>)/gi;
const BOLD = /^\*\*(?![\s*])[^*\n]+(?<![\s\\])\*\*(?!\*)/;
const ITALIC = /^\*(?![\s*])[^*\n]+(?<![\s\\])\*(?!\*)/;
const STRUCK = /^~~(?![\s~])[^~\n]+(?<![\s\\])~~(?!~)/;
const CJK = /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{scx=Hangul}\p{scx=Thai}\uff00-\uffef]/u;

/**
 * marked backtracks: a few thousand `*` keep it busy for seconds. Before each step we charge the number of characters
 * that it could have to read, against a budget that is linear in the input. Counting, unlike a deadline, gives the same
 * result on every machine.
 */
class LexerBudget {
  #left: number;

  constructor(source: string) {
    this.#left = 20_000_000 + 20 * source.length;
  }

  take(cost: number): boolean {
    if (cost > this.#left) return false;
    this.#left -= cost;
    return true;
  }

  demand(cost: number): void {
    if (!this.take(cost)) throw new RangeError("This Markdown is too intricate to format.");
  }
}

function countMatches(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

/** No block rule reads past a blank line without consuming what it read. */
function untilBlankLine(source: string): string {
  const end = source.indexOf("\n\n");
  return end < 0 ? source : source.slice(0, end);
}

/** The span that `source` opens with, if either of its marks, which are `width` long, is beside such a script. */
function findCjkSpan(
  source: string,
  masked: string,
  span: RegExp,
  width: number,
): { raw: string; text: string } | undefined {
  const start = masked.length - source.length;
  const length = span.exec(masked.slice(start))?.[0].length;
  const isBesideCjk = (mark: number): boolean => CJK.test(masked.slice(Math.max(0, mark - 1), mark + width + 1));
  if (!length || !(isBesideCjk(start) || isBesideCjk(start + length - width))) return undefined;
  return { raw: source.slice(0, length), text: source.slice(width, length - width) };
}

class MeteredTokenizer extends Tokenizer {
  readonly #budget: LexerBudget;

  constructor(budget: LexerBudget) {
    super();
    this.#budget = budget;
  }

  /** The first rule that is tried for every block. */
  override space(source: string): Tokens.Space | undefined {
    this.#budget.demand(untilBlankLine(source).length);
    return super.space(source);
  }

  /** Each line that continues a quote without a `>` has the quote read again. */
  override blockquote(source: string): Tokens.Blockquote | undefined {
    if (!/^ {0,3}>/.test(source)) return undefined;
    const quote = untilBlankLine(source);
    this.#budget.demand(countMatches(quote, /\n(?!>)/g) * quote.length);
    return super.blockquote(source);
  }

  /** Short rows are filled up with empty cells, so a small table can have millions. */
  override table(source: string): Tokens.Table | undefined {
    const table = this.rules.block.table.exec(source);
    if (!table) return undefined;
    this.#budget.demand(100 * countMatches(table[2] ?? "", /\|/g) * countMatches(table[0], /\n/g));
    const token = super.table(table[0].replace(BAR_IN_SLACK_LINK, "$1\\|"));
    return token && { ...token, raw: table[0] };
  }

  override autolink(source: string): Tokens.Link | undefined {
    const [raw, href = "", text = ""] = SLACK_LINK.exec(source) ?? [];
    return raw ? { type: "link", raw, href, text, tokens: this.lexer.inlineTokens(text) } : super.autolink(source);
  }

  /**
   * Markdown wants a space outside a `**` that has punctuation inside it, and Chinese and Japanese put no spaces between
   * words. `masked` is the whole paragraph, with its code and links blanked out.
   */
  override emStrong(source: string, masked: string, before?: string): Tokens.Em | Tokens.Strong | undefined {
    const bold = source.startsWith("**") && findCjkSpan(source, masked, BOLD, 2);
    if (bold) return { type: "strong", ...bold, tokens: this.lexer.inlineTokens(bold.text) };
    const usual = super.emStrong(source, masked, before);
    const italic = !usual && source.startsWith("*") && findCjkSpan(source, masked, ITALIC, 1);
    return italic ? { type: "em", ...italic, tokens: this.lexer.inlineTokens(italic.text) } : usual;
  }

  override del(source: string, masked: string, before?: string): Tokens.Del | undefined {
    const struck = source.startsWith("~~") && findCjkSpan(source, masked, STRUCK, 2);
    if (!struck) return super.del(source, masked, before);
    return { type: "del", ...struck, tokens: this.lexer.inlineTokens(struck.text) };
  }

  /** marked takes Slack's `<!here>` for an HTML declaration, and would cut the line after it. */
  override html(source: string): Tokens.HTML | undefined {
    return /^ {0,3}<![a-z]/i.test(source) ? undefined : super.html(source);
  }

  /** Reference links stay as written. Resolving them would drop footnotes, and let one long address fill any number of messages. */
  override def(): undefined {
    return undefined;
  }
}

class MeteredLexer extends Lexer {
  readonly #budget: LexerBudget;
  #depth = 0;

  constructor(budget: LexerBudget) {
    super({ gfm: true, tokenizer: new MeteredTokenizer(budget) });
    this.#budget = budget;
  }

  override blockTokens(source: string, tokens?: Token[], clipped?: boolean): TokensList {
    // For each item of a task list, marked searches all the text that it has queued.
    if (source.startsWith("[")) this.#budget.demand(this.inlineQueue.length);
    this.#budget.demand(this.#depth < MAX_DEPTH ? source.length : Number.POSITIVE_INFINITY);
    return this.#deeper(() => super.blockTokens(source, tokens, clipped) as TokensList);
  }

  /** Any mark may start a search to the end of its paragraph. One that costs too much stays plain, on its own. */
  override inlineTokens(source: string, tokens: Token[] = []): Token[] {
    const marks = countMatches(source, /[*_~`[\]<\\!()]|:\/\/|www\.|\s(?=\s)/g);
    if (this.#depth < MAX_DEPTH && this.#budget.take(marks * source.length))
      return this.#deeper(() => super.inlineTokens(source, tokens));
    tokens.push({ type: "text", raw: source, text: source });
    return tokens;
  }

  #deeper<T>(step: () => T): T {
    this.#depth++;
    const result = step();
    this.#depth--;
    return result;
  }
}

/** The document's tokens, or none if it is too intricate to read in linear time. */
export function lexMarkdown(source: string): Token[] {
  try {
    return new MeteredLexer(new LexerBudget(source)).lex(source);
  } catch {
    // The budget ran out, or marked gave up. The caller falls back to plain text.
    return [];
  }
}
