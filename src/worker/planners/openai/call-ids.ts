import { createHash } from "node:crypto";

const ACCEPTED = /^[\w.:-]{1,40}$/;

/**
 * Returns a function that makes call ids unique, among themselves and against `taken`. A usable id is kept, because
 * some models read their own ids. A generated one is nine letters and digits, the only form that Mistral takes.
 */
export function createCallIdAllocator(taken: Iterable<string> = []): (wanted: string) => string {
  const used = new Set(taken);
  return (wanted) => {
    let id = wanted;
    while (!ACCEPTED.test(id) || used.has(id)) {
      id = createHash("sha256").update(`${id}\n${used.size}`).digest("hex").slice(0, 9);
    }
    used.add(id);
    return id;
  };
}
