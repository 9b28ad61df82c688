import { createHash } from "node:crypto";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Json } from "../../shared/base/json.ts";
import { BadTargetError } from "./errors.ts";

/** A digest of a target's state. A preview returns it, and the approved call must find the same one. */
export function digestState(state: Json): string {
  return createHash("sha256").update(JSON.stringify(state)).digest("hex");
}

export class DriftError extends HoldpointError {
  override readonly name = "Drift";

  constructor() {
    super("The target has changed since it was previewed, so nothing was done. Preview the call again.");
  }
}

/**
 * Inspects a target, and throws `DriftError` if its digest is not `expect`. A target that was previewed and has since
 * become unusable counts as drift too.
 */
export async function inspectWithoutDrift<T extends { digest: string }>(
  expect: string | undefined,
  inspect: () => Promise<T>,
): Promise<T> {
  if (expect === undefined) return inspect();
  const state = await inspect().catch((error: unknown) => {
    throw error instanceof BadTargetError ? new DriftError() : error;
  });
  if (state.digest !== expect) throw new DriftError();
  return state;
}
