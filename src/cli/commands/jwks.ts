import { loadConfig } from "../settings/config.ts";
import type { Surroundings } from "../settings/settings.ts";
import { notaryOf } from "../wiring/receipt-signer.ts";

export function jwks(around: Surroundings): number {
  process.stdout.write(`${JSON.stringify(notaryOf(loadConfig(around).settings).jwks, null, 2)}\n`);
  return 0;
}
