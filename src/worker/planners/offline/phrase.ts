/** Matching that does not look inside quotes, so that quoted words are never taken for keywords. */

const QUOTED = /(?<=^|[\s=(:,])(?:["“”„].*?["“”]|['‘’].*?['‘’]|`.*?`)(?=$|[\s.,;:!?)])/gs;
const MASK = "\ue000";

/** A stop inside a word ends none of them, since `next.config.js` is a name. */
const OPENERS = new RegExp(
  `^(?:(?:${[
    "hi|hey|hello|ok|okay|thanks|great|good|so|and|then|now|next|also|just|please|pls|kindly",
    "go ahead and|let['’]s|help me",
    "(?:can|could|would|will) you",
    "(?:i|we)(?: want| need| would like|['’]d like)(?: you)? to",
  ].join("|")})(?:[\\s,!:]|\\.(?!\\w))+)+`,
  "i",
);
const CLOSERS = /(?:[\s,.!?]{1,3}(?:please|pls|thanks|thank you|for me|now|too|as well|again)){0,4}[\s.!?;]{0,9}$/i;

/** The text with the inside of each quotation blanked. It keeps its length. */
export function blankQuotedText(text: string): string {
  return text.replace(QUOTED, (quoted) => `"${MASK.repeat(quoted.length - 2)}"`);
}

/** The groups of `pattern`, trimmed and with their quotes. A group that took no part is empty. */
export function matchOutsideQuotes(text: string, pattern: RegExp): string[] | undefined {
  const spans = new RegExp(pattern, "dis").exec(blankQuotedText(text))?.indices;
  return spans?.slice(1).map((span) => (span ? text.slice(...span).trim() : ""));
}

export function splitOutsideQuotes(text: string, separator: RegExp): string[] {
  const cuts = [...blankQuotedText(text).matchAll(new RegExp(separator, "gi"))];
  const starts = [0, ...cuts.map((cut) => cut.index + cut[0].length)];
  return starts.map((start, index) => text.slice(start, cuts[index]?.index).trim()).filter(Boolean);
}

export function isQuoted(text: string): boolean {
  return /^"\ue000*"$/.test(blankQuotedText(text));
}

export function stripQuotes(text: string): string {
  return isQuoted(text) ? text.slice(1, -1) : text;
}

export function stripOpeners(text: string): string {
  return text.trim().replace(OPENERS, "");
}

/** With single spaces, and without politeness or the closing stop. */
export function normalizePhrase(text: string): string {
  const spaced = splitOutsideQuotes(stripOpeners(text), /\s+/).join(" ");
  return spaced.slice(0, blankQuotedText(spaced).search(CLOSERS));
}

/** In lower case. `Q1_sales.csv` has three. */
export function splitWords(text: string): string[] {
  return (
    text
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  );
}

/** As `splitWords`, and `orderItems` has two. */
export function splitNameParts(name: string): string[] {
  return splitWords(name.replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, "$1 $2"));
}
