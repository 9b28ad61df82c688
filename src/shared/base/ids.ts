import { createHash, randomBytes, randomInt } from "node:crypto";

// No i, l, o or u, so that an id survives being read aloud or typed on a phone.
const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const LENGTH = 12;

type Prefix = "run" | "apr" | "req" | "key" | "chg" | "std";

/** The same `seed` gives the same id, which is how a request that arrives twice makes one record. */
export function newId(prefix: Prefix, seed?: string): string {
  const bytes = seed === undefined ? randomBytes(LENGTH) : createHash("sha256").update(seed).digest();
  return `${prefix}_${Array.from(bytes.subarray(0, LENGTH), (byte) => ALPHABET[byte % 32]).join("")}`;
}

/** For a person to compare with one that is shown elsewhere. It has no vowels, so it spells no word. */
export function shortCode(): string {
  const letters = "BCDFGHJKLMNPQRSTVWXZ";
  const half = (): string => Array.from({ length: 4 }, () => letters[randomInt(letters.length)]).join("");
  return `${half()}-${half()}`;
}
