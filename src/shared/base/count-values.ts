const [QUOTE, BACKSLASH, COMMA, COLON, NEWLINE] = [0x22, 0x5c, 0x2c, 0x3a, 0x0a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** What can be passed over in a string. It is bounded, since a match of millions of characters overflows the stack. */
const STRING_CONTENT = /(?:[^"\\\n]{1,200}|\\[\s\S]){0,200}/y;

/**
 * Counts the keys and values in JSON text without parsing it. It is their number, and not the text's length, that makes
 * parsing and masking slow. An empty list or object counts twice.
 */
export class ValueCounter {
  /** In the largest document so far. A stream may hold many, with other text between them. */
  most = 0;
  #count = 0;
  #depth = 0;
  #inString = false;
  #escaped = false;

  /** Takes the next piece of the text, which may end anywhere. */
  add(piece: string | Uint8Array): this {
    const text =
      typeof piece === "string" ? piece : Buffer.from(piece.buffer, piece.byteOffset, piece.length).toString("latin1");
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#escaped) this.#escaped = false;
      else if (this.#inString) {
        this.#escaped = code === BACKSLASH;
        this.#inString = code !== QUOTE && code !== NEWLINE;
        if (this.#inString && !this.#escaped) at = skipStringContent(text, at) - 1;
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        this.most = Math.max(this.most, this.#count);
        this.#count = this.#depth++ === 0 ? 1 : this.#count + 1;
      } else if (this.#depth === 0) continue;
      else if (code === QUOTE) this.#inString = true;
      else if (code === COMMA || code === COLON) this.#count++;
      else if (code === CLOSE_LIST || code === CLOSE_OBJECT) this.#depth--;
    }
    this.most = Math.max(this.most, this.#count);
    return this;
  }
}

function skipStringContent(text: string, from: number): number {
  STRING_CONTENT.lastIndex = from;
  STRING_CONTENT.test(text);
  return STRING_CONTENT.lastIndex;
}

/** How many keys and values are inside the list or object that `text` spells. */
export function countValues(text: string): number {
  return new ValueCounter().add(text).most;
}
