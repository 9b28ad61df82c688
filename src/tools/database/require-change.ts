import { HoldpointError } from "../../shared/base/errors.ts";
import { BadTargetError } from "../common/errors.ts";
import type { PlannedChange } from "./change-plan.ts";
import type { Measurement } from "./common/change.ts";

const NOTHING_MATCHES =
  "No row and no part of the schema would change. Check the conditions with query_db, which is also the tool for reading.";

/** Nobody is asked about a change that changes nothing. */
export function requireSomeChange({ changes, schemaChanges, unchanged }: Measurement, planned: PlannedChange): void {
  if (changes.length + schemaChanges.length > 0) return;
  if (unchanged > 0) throw new HoldpointError("The matched rows already have these values, so nothing would change.");
  throw new BadTargetError(planned.whenNothingMatches ?? NOTHING_MATCHES);
}
