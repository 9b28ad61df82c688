import { isoTime } from "../../base/text/time.ts";
import type { ReceiptGrant, ReceiptTerms } from "../../base/wire/receipt.ts";
import type { Masker } from "../redaction/masker.ts";
import type { StandingGrant } from "./approval.ts";
import type { StandingScope, StandingTerms } from "./standing-bounds.ts";

// Standing approvals as receipts and the audit trail write them.

export function toReceiptTerms({ forMs, uses, size }: StandingTerms): ReceiptTerms {
  return { for_seconds: forMs / 1000, uses, size };
}

export function maskScope({ tables, folders }: StandingScope, mask: Masker): Pick<StandingScope, "tables" | "folders"> {
  const masked = <T extends { name: string }>(each: T): T => ({ ...each, name: mask.text(each.name) });
  return { tables: tables.map(masked), folders: folders.map(masked) };
}

export function toReceiptGrant(grant: StandingGrant, grantedAt: number, mask: Masker): ReceiptGrant {
  const { id, uses, size, irreversible, forMs } = grant;
  return { id, ...maskScope(grant, mask), irreversible, size, uses, expires_at: isoTime(grantedAt + forMs) };
}
