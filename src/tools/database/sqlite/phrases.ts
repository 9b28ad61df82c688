import { lowerAscii } from "./catalog.ts";
import { unquote } from "./quoting.ts";
import { tokenizeSql } from "./tokens.ts";

/** A token, or all that stands in a pair of brackets. */
export interface Phrase {
  /** In lower case, with its quotes. `(` for brackets. */
  word: string;
  /** What it says if it is a name. */
  name: string;
  start: number;
  end: number;
  inner: Phrase[];
}

/** One list for each statement in the text. */
export function readPhrases(text: string): Phrase[][] {
  const statements: Phrase[][] = [[]];
  const open: Phrase[] = [];
  for (const { 0: token, index: start } of tokenizeSql(text)) {
    const end = start + token.length;
    const closed = token === ")" ? open.pop() : undefined;
    if (closed) closed.end = end;
    else if (token === ";") {
      for (const unclosed of open.splice(0)) unclosed.end = start;
      statements.push([]);
    } else {
      const phrase = {
        word: lowerAscii(token),
        name: unquote(token),
        start,
        end: token === "(" ? text.length : end,
        inner: [],
      };
      (open.at(-1)?.inner ?? statements.at(-1))?.push(phrase);
      if (token === "(") open.push(phrase);
    }
  }
  return statements.filter((phrases) => phrases.length > 0);
}

export function textOf(text: string, phrases: Phrase[]): string {
  return text.slice(phrases[0]?.start ?? 0, phrases.at(-1)?.end ?? 0);
}

/** The place of the first such keyword from `from` on, or the length. */
export function findWord(phrases: Phrase[], word: RegExp, from = 0): number {
  for (let at = from; at < phrases.length; at++) {
    // IS DISTINCT FROM begins no clause.
    if (word.test(phrases[at]?.word ?? "") && !(phrases[at]?.word === "from" && phrases[at - 1]?.word === "distinct"))
      return at;
  }
  return phrases.length;
}

export function splitAtCommas(phrases: Phrase[]): Phrase[][] {
  const items: Phrase[][] = [[]];
  for (const phrase of phrases) {
    if (phrase.word === ",") items.push([]);
    else items.at(-1)?.push(phrase);
  }
  return items;
}

/** Whether `test` holds for a phrase at any depth, given with its neighbours. */
export function somePhrase(
  phrases: Phrase[],
  test: (phrase: Phrase, next?: Phrase, previous?: Phrase) => boolean,
): boolean {
  const lists = [phrases];
  for (const list of lists) {
    for (const [at, phrase] of list.entries()) {
      if (test(phrase, list[at + 1], list[at - 1])) return true;
      if (phrase.inner.length > 0) lists.push(phrase.inner);
    }
  }
  return false;
}
