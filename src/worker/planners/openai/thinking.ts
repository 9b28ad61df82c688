const NAMES = "think|thinking|thought|reasoning|seed:think";
const OPENING = `<(?:${NAMES})>|\\[THINK\\]`;
const CLOSING = `</(?:${NAMES})>|\\[/THINK\\]`;
const LEADING_BLOCK = new RegExp(`^\\s*(?:${OPENING}).*?(?:${CLOSING}|$)`, "is");
const ANY_TAG = new RegExp(`(${OPENING})|${CLOSING}`, "gi");
const CODE = /```.*?(?:```|$)|`[^`\n]+`/gs;

/** The text with its code blanked out, and every other character in its place. */
export function blankCode(text: string): string {
  return text.replace(CODE, (code) => "_".repeat(code.length));
}

/** Some servers leave a model's thoughts in its answer. A tag in code, or in the middle of a sentence, is a quotation. */
export function removeThinking(text: string): string {
  const rest = text.replace(LEADING_BLOCK, "");
  let answer = "";
  let from = 0;
  let openedAt: number | undefined;
  let isFirst = rest === text;
  for (const { 0: tag, 1: opens, index } of blankCode(rest).matchAll(ANY_TAG)) {
    const before = rest.slice(Math.max(from, index - 20), index);
    const end = index + tag.length;
    if (opens) {
      if (/(^|\n)\s*$/.test(before)) openedAt ??= index;
    } else if (openedAt !== undefined) {
      answer += rest.slice(from, openedAt);
      [from, openedAt] = [end, undefined];
    } else if (isFirst && !isQuoted(before, rest.slice(end, end + 20))) {
      // The prompt's template held the opening tag.
      from = end;
    }
    isFirst = false;
  }
  return (answer + rest.slice(from)).trim();
}

function isQuoted(before: string, after: string): boolean {
  if (/^[ \t]*\r?\n\s*\S/.test(after)) return false;
  return /[\p{L}\d,:] $|(^|\s)["'“‘(]$|\*$/u.test(before);
}
