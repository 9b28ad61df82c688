import { createHash } from "node:crypto";
import type { Json } from "../../shared/base/json.ts";

export function digestState(state: Json): string {
  return createHash("sha256").update(JSON.stringify(state)).digest("hex");
}
