import { ReceiptSigner } from "../../shared/rules/receipts/signer.ts";
import { loadSecret } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";

export function createReceiptSigner(settings: Settings): ReceiptSigner {
  return new ReceiptSigner(settings.publicUrl ?? "holdpoint", loadSecret(settings), settings.previousSecrets);
}
