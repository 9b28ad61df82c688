import { BadTargetError } from "../../common/errors.ts";
import type { DatabaseSession } from "../../database/common/session.ts";
import { findTable } from "../../database/find-table.ts";
import type { ImportTable } from "./import-table.ts";
import { describePostgresTable } from "./postgres.ts";
import { describeSqliteTable } from "./sqlite.ts";

export async function findImportTable(session: DatabaseSession, name: string): Promise<ImportTable> {
  const table = await findTable(session, name);
  if (!table.ordinary) {
    throw new BadTargetError(`${table.name} is a view, or a virtual or foreign table. Import into an ordinary table.`);
  }
  return session.dialect === "postgres" ? describePostgresTable(session, table) : describeSqliteTable(session, table);
}
