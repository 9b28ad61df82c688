import { findPlpgsqlReferences } from "./plpgsql.ts";
import type { Routine } from "./reach-catalog.ts";
import { findSqlFunctionReferences, type SqlReferences } from "./references.ts";

/** The built-in functions that read whichever table, query or file their arguments name, or change what names mean. */
const READS_BY_NAME =
  /^((query|table|cursor|schema|database)_to_xml|ts_stat|ts_rewrite|tsquery_rewrite_query|pg_read_|(be_)?lo_import|pg_logical_slot_|set_config)/;

/** Extensions whose functions only compute with their arguments. */
export const COMPUTING_EXTENSIONS = new Set([
  ...["btree_gin", "btree_gist", "citext", "cube", "earthdistance", "fuzzystrmatch", "hstore", "intarray", "isn"],
  ...[
    "ltree",
    "moddatetime",
    "pg_stat_statements",
    "pg_trgm",
    "pgcrypto",
    "insert_username",
    "unaccent",
    "uuid-ossp",
    "vector",
  ],
]);

/** Finds what a function refers to. A label such as STABLE is not trusted, since anybody could have written it. */
export async function findRoutineReferences(routine: Routine): Promise<SqlReferences> {
  const { name, language, source, definition } = routine;
  const only = (opaque?: string | false): SqlReferences => ({
    relations: [],
    routines: [],
    opaque: opaque || undefined,
  });
  if (routine.builtIn || language === "internal") {
    return only(READS_BY_NAME.test(routine.builtIn ? name : source) && "can read any table");
  }
  if (routine.isAggregate || COMPUTING_EXTENSIONS.has(routine.extension ?? "")) return only();
  // Only a superuser can add a function in C, and one that is immutable may not look at the database.
  if (definition === null)
    return only(!(language === "c" && routine.volatility === "i") && `is written in ${language}`);
  const read = language === "sql" ? findSqlFunctionReferences : findPlpgsqlReferences;
  return read(definition, source).catch(() => only("could not be parsed"));
}
