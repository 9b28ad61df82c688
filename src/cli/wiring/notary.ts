import { Notary } from "../../shared/rules/receipts/signer.ts";
import { secretOf } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";

export function notaryOf(settings: Settings): Notary {
  return new Notary(settings.publicUrl ?? "holdpoint", secretOf(settings), settings.previousSecrets);
}
