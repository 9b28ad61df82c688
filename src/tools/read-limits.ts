import { z } from "zod";
import { ConfigError, HoldpointError } from "../shared/base/errors.ts";
import type { Policy } from "../shared/rules/policy/policy.ts";
import type { ReadFilter } from "../shared/rules/policy/read-filter.ts";
import type { ReadLimits } from "../shared/rules/policy/ruling.ts";

export const readLimitsSchema = z.object({
  text: z.string(),
  approvers: z.array(z.string()),
  heldBy: z.array(z.string()),
});

export type ReadFilterLoader = (limits: ReadLimits) => Promise<ReadFilter>;

/** The worker sends its policy with a call, so that the server leaves things out by the very same rules. */
export function createReadFilterLoader(): ReadFilterLoader {
  let last: Policy | undefined;
  return async ({ heldBy, ...source }) => {
    // Loaded on first use: the policy's parsers would slow every start.
    const { parsePolicy } = await import("../shared/rules/policy/parse/parse-policy.ts");
    const { createReadFilter } = await import("../shared/rules/policy/read-filter.ts");
    const isSame = last?.source.text === source.text && String(last.source.approvers) === String(source.approvers);
    const policy = last && isSame ? last : parsePolicy("policy", source.text, source.approvers);
    if (policy instanceof ConfigError) {
      throw new HoldpointError("The tools cannot read the policy. Ask the operator to restart the worker.");
    }
    last = policy;
    return createReadFilter(policy, heldBy);
  };
}
