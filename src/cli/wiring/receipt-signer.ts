import { ReceiptSigner } from "../../shared/rules/receipts/signer.ts";
import { secretOf } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";

export function notaryOf(settings: Settings): ReceiptSigner {
  return new ReceiptSigner(settings.publicUrl ?? "holdpoint", secretOf(settings), settings.previousSecrets);
}
