import { HoldpointError } from "../../base/errors.ts";
import type { Person } from "../../rules/people/person.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import { ARCHIVED, AUDIT_LINKS, type ExportSummary } from "./export-audit.ts";

/** Drops from Redis the entries of an export that is safely stored. The trail goes on from its last hash, and tells of this. */
export function dropArchivedEntries(store: Store, { after, last }: ExportSummary, by: Person): Promise<void> {
  return store.transact(async (tx) => {
    if (((await tx.get(AUDIT_LINKS, ARCHIVED))?.seq ?? 0) !== after.seq) {
      throw new HoldpointError(
        "Another archive was made meanwhile, so nothing was dropped. Delete this one's file, and try again.",
      );
    }
    tx.evenWhenFull = true;
    tx.put(AUDIT_LINKS, ARCHIVED, last);
    tx.audit({
      event: "audit.archived",
      at: Date.now(),
      by,
      detail: { first_seq: after.seq + 1, last_seq: last.seq, last_hash: last.hash },
    });
    tx.writes.push(["XTRIM", keys.audit, "MINID", `${last.seq + 1}-0`]);
  });
}
