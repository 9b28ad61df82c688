import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { createReceiptSigner } from "../wiring/receipt-signer.ts";

export function jwksCommand(context: CommandContext): number {
  process.stdout.write(`${JSON.stringify(createReceiptSigner(loadConfig(context).settings).jwks, null, 2)}\n`);
  return 0;
}
