import { sql } from "kysely";
import { hasSqlDetails } from "libpg-query";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import type { Reach } from "../../../shared/rules/calls/reach.ts";
import type { PostgresConnection } from "./connection.ts";
import { ReachSearch } from "./reach-search.ts";
import { findSqlReferences } from "./references.ts";
import { requireQuery } from "./select.ts";

/** Nothing is planned or run: the statement is parsed, and its names are followed through the catalog. */
export async function findPostgresQueryReach(connection: PostgresConnection, statement: string): Promise<Reach> {
  requireQuery(statement);
  const search = new ReachSearch(connection);
  const references = findSqlReferences([statement]).catch((error: unknown) => {
    if (!hasSqlDetails(error)) return { relations: [], routines: [], opaque: "could not be parsed" };
    throw new HoldpointError(`The statement is not valid SQL: ${clip(error.message, 500)}. Correct it.`);
  });
  search.addReferences(await references, "the statement", { by: "statement" });
  const [[standard] = []] = await connection.rows(sql`SELECT current_setting('standard_conforming_strings')`);
  if (standard !== "on" && statement.includes("\\")) search.unknown ??= "standard_conforming_strings is off";
  return search.finish();
}
