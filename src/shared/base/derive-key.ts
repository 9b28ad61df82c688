import { hkdfSync } from "node:crypto";

/** A key for one purpose. Keys for different purposes say nothing about each other, or about the secret. */
export function deriveKey(secret: string, purpose: string, bytes = 32): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "holdpoint", purpose, bytes));
}
