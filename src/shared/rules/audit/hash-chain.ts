import { canonicalJson, sha256 } from "../../base/wire/canonical.ts";

/** What the first entry ever is chained to. */
export const FIRST_HASH = "0".repeat(64);
/** The `event` of a full export's last line, whose `receipt` signs for all the lines above it. */
export const SEAL_EVENT = "export.sealed";

/** An entry's hash covers every entry before it, and is the same in every export. */
export function chainHash(previousHash: string, entry: object): string {
  return sha256(previousHash + canonicalJson(entry));
}
