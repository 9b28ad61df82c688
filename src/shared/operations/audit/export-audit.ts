import { printJson } from "../../base/json.ts";
import { isoTime } from "../../base/text/time.ts";
import type { AuditLine } from "../../rules/audit/entry.ts";
import { chainHash, FIRST_HASH, SEAL_EVENT } from "../../rules/audit/hash-chain.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import { lastAuditNumber, readAudit } from "./read-audit.ts";

/** A place in the chain: an entry's number and its hash. */
export interface ChainPosition {
  seq: number;
  hash: string;
}

/** Under the id `archived`: the last entry that has left Redis. */
export const AUDIT_LINKS: Table<ChainPosition> = { name: "audit-link" };
export const ARCHIVED = "archived";

export interface ExportSummary {
  after: ChainPosition;
  last: ChainPosition;
  /** How many entries in between Redis no longer has. */
  missing: number;
}

async function archivedUpTo(store: Store): Promise<ChainPosition> {
  return (await store.get(AUDIT_LINKS, ARCHIVED)) ?? { seq: 0, hash: FIRST_HASH };
}

/** Every entry that Redis holds, oldest first. */
export async function* readAllAuditEntries(store: Store): AsyncGenerator<AuditLine> {
  const [{ seq }, last] = await Promise.all([archivedUpTo(store), lastAuditNumber(store)]);
  if (last > seq) yield* readAudit(store, seq + 1, last);
}

/** Writes the trail as chained JSON Lines, up to the first entry at or after `before` or to the number `upTo`, and then the seal. */
export async function exportSignedAudit(
  store: Store,
  write: (line: string) => Promise<void>,
  before = Infinity,
  upTo = Infinity,
): Promise<ExportSummary> {
  const after = await archivedUpTo(store);
  let end = Math.max(Math.min(await lastAuditNumber(store), upTo), after.seq);
  let { hash } = after;
  let written = 0;
  for await (const line of end > after.seq ? readAudit(store, after.seq + 1, end) : []) {
    if (Date.parse(line.at) >= before) {
      end = line.seq - 1;
      break;
    }
    hash = chainHash(hash, line);
    written++;
    await write(`${printJson({ ...line, hash })}\n`);
  }
  const at = isoTime(Date.now());
  const span = { first_seq: after.seq + 1, last_seq: end, previous_hash: after.hash, last_hash: hash };
  await write(
    `${printJson({ event: SEAL_EVENT, receipt: store.signer.sign({ type: "holdpoint.audit", ...span, at }) })}\n`,
  );
  return { after, last: { seq: end, hash }, missing: end - after.seq - written };
}
