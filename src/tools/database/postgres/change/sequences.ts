import { sql } from "kysely";
import { UnmeasuredError } from "../../common/change.ts";
import type { PostgresConnection } from "../connection.ts";

/** More than a rehearsal can use within its time. */
const PLENTY = 10_000_000;
/** What must be left after the rows that the statements list, for the rehearsals and for the application. */
const TIMES_LISTED = 10;

/**
 * A rollback gives no ids back. So a rehearsal must not take them from a sequence that could run out or start again.
 * `listed` is the number of rows that the statements insert, if they spell out every one.
 */
export async function requireSpareIds(
  connection: PostgresConnection,
  tableIds: string[],
  listed?: number,
): Promise<void> {
  if (tableIds.length === 0) return;
  const needed = listed === undefined ? PLENTY : listed * TIMES_LISTED;
  const [[name] = []] = await connection.rows(sql`
    SELECT seqrelid::regclass::text FROM pg_sequence
    WHERE seqrelid IN (
      SELECT refobjid FROM pg_depend JOIN pg_attrdef d ON d.oid = objid
      WHERE classid = 'pg_attrdef'::regclass AND refclassid = 'pg_class'::regclass AND adrelid = ANY (${tableIds}::oid[])
      UNION SELECT objid FROM pg_depend
      WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND deptype = 'i' AND refobjid = ANY (${tableIds}::oid[])
    ) AND (CASE WHEN seqincrement > 0 THEN seqmax ELSE seqmin END::numeric - coalesce(
      CASE WHEN has_sequence_privilege(seqrelid, 'SELECT, USAGE') THEN pg_sequence_last_value(seqrelid) END, seqstart)
    ) / seqincrement < ${needed}`);
  if (name) throw new UnmeasuredError(`it could use up the few ids that are left in the sequence ${name}`);
}
