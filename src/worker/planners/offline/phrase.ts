/** Matching that does not look inside quotes, so that quoted words are never taken for keywords. */

const QUOTED = /(?<=^|[\s=(:,])(?:["“”„].*?["“”]|['‘’].*?['‘’]|`.*?`)(?=$|[\s.,;:!?)])/gs;
const MASK = "\ue000";

const OPENERS = new RegExp(
  `^(?:(?:${[
    "hi|hey|hello|ok|okay|thanks|great|good|so|and|then|now|next|also|just|please|pls|kindly",
    "go ahead and|let['’]s|help me",
    "(?:can|could|would|will) you",
    "(?:i|we)(?: want| need| would like|['’]d like)(?: you)? to",
  ].join("|")})[\\s,.!:]+)+`,
  "i",
);
const CLOSERS = /(?:[\s,.!?]{1,3}(?:please|pls|thanks|thank you|for me|now|too|as well|again)){0,4}[\s.!?;]{0,9}$/i;

/** The text with the inside of each quotation blanked. It keeps its length. */
export function masked(text: string): string {
  return text.replace(QUOTED, (quoted) => `"${MASK.repeat(quoted.length - 2)}"`);
}

/** The groups of `pattern`, trimmed and with their quotes. A group that took no part is empty. */
export function match(text: string, pattern: RegExp): string[] | undefined {
  const spans = new RegExp(pattern, "dis").exec(masked(text))?.indices;
  return spans?.slice(1).map((span) => (span ? text.slice(...span).trim() : ""));
}

export function split(text: string, separator: RegExp): string[] {
  const cuts = [...masked(text).matchAll(new RegExp(separator, "gi"))];
  const starts = [0, ...cuts.map((cut) => cut.index + cut[0].length)];
  return starts.map((start, index) => text.slice(start, cuts[index]?.index).trim()).filter(Boolean);
}

export function isQuoted(text: string): boolean {
  return /^"\ue000*"$/.test(masked(text));
}

export function unquoted(text: string): string {
  return isQuoted(text) ? text.slice(1, -1) : text;
}

export function withoutOpeners(text: string): string {
  return text.trim().replace(OPENERS, "");
}

/** With single spaces, and without politeness or the closing stop. */
export function bare(text: string): string {
  const spaced = split(withoutOpeners(text), /\s+/).join(" ");
  return spaced.slice(0, masked(spaced).search(CLOSERS));
}

/** In lower case. `Q1_sales.csv` has three. */
export function wordsOf(text: string): string[] {
  return (
    text
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  );
}

/** As `wordsOf`, and `orderItems` has two. */
export function partsOf(name: string): string[] {
  return wordsOf(name.replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, "$1 $2"));
}
