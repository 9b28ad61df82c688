import { isoTime } from "../../base/text/time.ts";
import { toSigner } from "../../rules/approvals/receipts.ts";
import type { AuditEntry, AuditLine } from "../../rules/audit/entry.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";

const PAGE = 500;

/** The number of the latest entry. */
export async function lastAuditNumber({ redis }: Store): Promise<number> {
  return Number(await redis.get(keys.auditCount));
}

/** The entries numbered `from` to `to` that Redis has, a page at a time. With `from` above `to`, newest first. */
export async function* readAudit({ redis, sealer }: Store, from: number, to: number): AsyncGenerator<AuditLine> {
  const step = from <= to ? 1 : -1;
  for (let next = from; (to - next) * step >= 0; ) {
    const range = [keys.audit, `${next}-0`, `${to}-0`, "COUNT", PAGE] as const;
    const page = await (step > 0 ? redis.xrangeBuffer(...range) : redis.xrevrangeBuffer(...range));
    for (const [id, [, sealed = Buffer.of()]] of page) {
      const seq = Number.parseInt(id.toString(), 10);
      const { at, event, by, runId, approvalId, detail } = sealer.open<AuditEntry>(keys.audit, sealed);
      yield { seq, at: isoTime(at), event, by: by && toSigner(by), run_id: runId, approval_id: approvalId, detail };
      next = seq + step;
    }
    if (page.length < PAGE) return;
  }
}
