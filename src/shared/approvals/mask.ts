import { createMasker, type Masker } from "../redaction/masker.ts";
import type { Approval } from "./approval.ts";

/** `reveal` shows what is masked for its shape alone. What the policy redacts is never shown. */
export function maskerFor({ hidden }: Approval, { reveal = false } = {}): Masker {
  return createMasker({ ...hidden, shapes: !reveal });
}
