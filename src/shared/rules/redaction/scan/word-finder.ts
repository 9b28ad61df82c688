import { randomInt } from "node:crypto";
import type { TextRange } from "./marks.ts";

/** Shorter words count only where they stand alone: the PIN 4711 is not in the order number 9947110. */
export const DISTINCT_LENGTH = 8;

const ELLIPSIS = "…".charCodeAt(0);
const ROOT = 0;

/**
 * Finds many words in one pass (Aho–Corasick). It keeps to typed arrays and reports only the longest word that ends at
 * each place, so that neither megabytes of words nor words within words cost more than their length.
 */
export class WordFinder {
  readonly #parent: Int32Array;
  readonly #code: Uint16Array;
  readonly #depth: Int32Array;
  /** The node for the longest proper suffix of this node's text. */
  readonly #fallback: Int32Array;
  /** The node for the longest word that this node's text ends with, or the root. */
  readonly #word: Int32Array;
  /** A hash table from (parent, code) to node. */
  readonly #slots: Int32Array;
  readonly #seed = randomInt(2 ** 31);
  #taken: Uint8Array | undefined;

  constructor(words: string[]) {
    const size = words.reduce((sum, word) => sum + word.length, 1);
    this.#parent = new Int32Array(size);
    this.#code = new Uint16Array(size);
    this.#depth = new Int32Array(size);
    this.#fallback = new Int32Array(size);
    this.#word = new Int32Array(size);
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(size * 1.5 + 1)));

    // All words grow a character at a time, so every shorter node exists by the time that it is a fallback.
    const growing = words.map((word) => ({ word, node: ROOT })).sort((a, b) => b.word.length - a.word.length);
    let count = 1;
    for (let depth = 1; growing.length > 0; depth++) {
      for (const tip of growing) {
        const code = tip.word.charCodeAt(depth - 1);
        const slot = this.#slotOf(tip.node, code);
        if (!this.#slots[slot]) this.#add(count++, slot, tip.node, code);
        tip.node = this.#slots[slot] ?? ROOT;
        if (tip.word.length === depth) this.#word[tip.node] = tip.node;
      }
      while (growing.at(-1)?.word.length === depth) growing.pop();
    }
  }

  /**
   * Where the words are, in order, with overlapping ones joined. The start of a word before "…" counts too, if it is
   * long enough to be distinct or the text `mayBeClipped`.
   */
  find(text: string, mayBeClipped = false): TextRange[] {
    const ranges: TextRange[] = [];
    const add = (start: number, end: number): void => {
      let from = start;
      while ((ranges.at(-1)?.end ?? -1) >= from) from = Math.min(from, ranges.pop()?.start ?? from);
      ranges.push({ start: from, end });
    };
    let node = ROOT;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      for (let begun = code === ELLIPSIS ? node : ROOT; begun !== ROOT; begun = this.#fallback[begun] ?? ROOT) {
        const length = this.#depth[begun] ?? 0;
        const isClipped = mayBeClipped && (length >= DISTINCT_LENGTH / 2 || !isWithinWord(text, at - length));
        if (length < DISTINCT_LENGTH && !isClipped) continue;
        add(at - length, at);
        break;
      }
      node = this.#step(node, code);
      for (let word = this.#word[node]; word; word = this.#word[this.#fallback[word] ?? ROOT]) {
        const start = at + 1 - (this.#depth[word] ?? 0);
        if (at + 1 - start < DISTINCT_LENGTH && (isWithinWord(text, start) || isWithinWord(text, at + 1))) continue;
        add(start, at + 1);
        break;
      }
    }
    return ranges;
  }

  /** The words in `text`, but for those that an earlier call has given. One may stand within a longer word. */
  takeWordsIn(text: string): string[] {
    this.#taken ??= new Uint8Array(this.#word.length);
    const words: string[] = [];
    let node = ROOT;
    for (let at = 0; at < text.length; at++) {
      node = this.#step(node, text.charCodeAt(at));
      // The shorter words that a word ends with were taken with it.
      for (let word = this.#word[node]; word && !this.#taken[word]; word = this.#word[this.#fallback[word] ?? ROOT]) {
        this.#taken[word] = 1;
        words.push(text.slice(at + 1 - (this.#depth[word] ?? 0), at + 1));
      }
    }
    return words;
  }

  #add(node: number, slot: number, parent: number, code: number): void {
    const fallback = parent === ROOT ? ROOT : this.#step(this.#fallback[parent] ?? ROOT, code);
    this.#slots[slot] = node;
    this.#parent[node] = parent;
    this.#code[node] = code;
    this.#depth[node] = (this.#depth[parent] ?? 0) + 1;
    this.#fallback[node] = fallback;
    this.#word[node] = this.#word[fallback] ?? ROOT;
  }

  #step(from: number, code: number): number {
    for (let node = from; ; node = this.#fallback[node] ?? ROOT) {
      const child = this.#slots[this.#slotOf(node, code)] ?? ROOT;
      if (child !== ROOT || node === ROOT) return child;
    }
  }

  /** The slot that holds this child, or the free one where it belongs. */
  #slotOf(parent: number, code: number): number {
    const mask = this.#slots.length - 1;
    const mixed = Math.imul(Math.imul(parent ^ this.#seed, 0x9e3779b1) + code, 0x85ebca6b);
    for (let slot = (mixed ^ (mixed >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const node = this.#slots[slot];
      if (!node || (this.#parent[node] === parent && this.#code[node] === code)) return slot;
    }
  }
}

/** Only scripts that put spaces between words have a "within". */
function isWithinWord(text: string, at: number): boolean {
  return at > 0 && /^[\p{Lu}\p{Ll}\d]{2}$/u.test(text.slice(at - 1, at + 1));
}
