const NAMES = "think|thinking|thought|reasoning|seed:think";
const OPENING = `<(?:${NAMES})>|\\[THINK\\]|◁think▷|<\\|(?:begin_of_thought|START_THINKING)\\|>|<\\|channel>thought`;
const CLOSING = `</(?:${NAMES})>|\\[/THINK\\]|◁/think▷|<\\|(?:end_of_thought|END_THINKING)\\|>|<channel\\|>`;
/** After an opening tag, these words show that the tag is what the sentence is about. */
const AS_SUBJECT = " (?:is|and|tags?|blocks?) ";
/** The format of gpt-oss, in which all before the final channel is thinking. */
const BEFORE_FINAL_CHANNEL = /^\s*<\|channel\|>analysis.*<\|channel\|>final<\|message\|>/s;
const LEADING_BLOCK = new RegExp(`^\\s*(?:${OPENING})(?!${AS_SUBJECT}).*?(?:${CLOSING}|$)`, "is");
const ANY_TAG = new RegExp(`(${OPENING})|${CLOSING}`, "gi");
const CODE = /```.*?```|(?<=^|\n) *```.*|(?<=^|\n)~~~.*?\n~~~|`[^`\n]+`/gs;

/** The text with its code blanked out, and every other character in its place. */
export function blankCode(text: string): string {
  return text.replace(CODE, (code) => "_".repeat(code.length));
}

/** Some servers leave a model's thoughts in its answer. A tag in code, or in the middle of a sentence, is a quotation. */
export function removeThinking(text: string): string {
  const rest = text.replace(BEFORE_FINAL_CHANNEL, "").replace(LEADING_BLOCK, "");
  let answer = "";
  let from = 0;
  let openedAt: number | undefined;
  let isFirst = rest === text;
  for (const { 0: tag, 1: opens, index } of blankCode(rest).matchAll(ANY_TAG)) {
    const before = rest.slice(Math.max(from, index - 20), index);
    const end = index + tag.length;
    if (opens) {
      // An opening tag at the very start that was not removed above is a quotation.
      const isBlock = (index > 0 || rest !== text) && /(^|\n)\s*$|[.!?]$/.test(before);
      if (isBlock) openedAt ??= index;
    } else if (openedAt !== undefined) {
      answer += rest.slice(from, openedAt);
      [from, openedAt] = [end, undefined];
    } else if (isFirst && !isQuoted(before, rest.slice(end, end + 20))) {
      // The prompt's template held the opening tag.
      from = end;
    }
    isFirst = false;
  }
  // A tag on a line of its own opens thoughts, even if they never end.
  const isUnfinished = openedAt !== undefined && /^\S+\r?\n/.test(rest.slice(openedAt));
  return (answer + rest.slice(from, isUnfinished ? openedAt : undefined)).trim();
}

function isQuoted(before: string, after: string): boolean {
  if (/^[ \t]*\r?\n\s*\S/.test(after) || /^\p{Lu}/u.test(after)) return false;
  return /[\p{L}\d,:] $|(^|\s)["'“‘(]$|\*$/u.test(before);
}
