import { sql } from "kysely";
import { hasSqlDetails } from "libpg-query";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import type { Reach, ReachedTable, TableName } from "../../../shared/rules/calls/reach.ts";
import type { TableChange } from "../common/session.ts";
import type { PostgresConnection } from "./connection.ts";
import { findRelations, findRoutines, type Relation, readRelations, readRoutines } from "./reach-catalog.ts";
import { findSqlReferences, type SqlReferences } from "./references.ts";
import { findRoutineReferences } from "./routines.ts";
import { requireQuery } from "./select.ts";

/** These hold values from the columns of other tables. */
const STATISTICS = /^pg_(stats|statistic)(_ext(_data|_exprs)?)?$/;
const TRIGGER_BITS = { before: 2, insert: 4, delete: 8, update: 16 };
const RULE_EVENTS = { update: "2", insert: "3", delete: "4" };

/** One use of a relation. `anySchema` is set inside a function that has a search path of its own. */
interface RelationAccess {
  id: string;
  access: ReachedTable["access"];
  /** Those that an update sets. Undefined: any. */
  columns?: string[];
  direct?: true;
  anySchema: boolean;
}

/** Nothing is planned or run: the statement is parsed, and its names are followed through the catalog. */
export async function findPostgresQueryReach(connection: PostgresConnection, statement: string): Promise<Reach> {
  requireQuery(statement);
  const search = new ReachSearch(connection);
  const references = findSqlReferences([statement]).catch((error: unknown) => {
    if (!hasSqlDetails(error)) return { relations: [], routines: [], opaque: "could not be parsed" };
    throw new HoldpointError(`The statement is not valid SQL: ${clip(error.message, 500)}. Correct it.`);
  });
  search.addReferences(await references, "the statement", false);
  const [[standard] = []] = await connection.rows(sql`SELECT current_setting('standard_conforming_strings')`);
  if (standard !== "on" && statement.includes("\\")) search.unknown ??= "standard_conforming_strings is off";
  return search.finish();
}

export function findPostgresChangeReach(connection: PostgresConnection, change: TableChange): Promise<Reach> {
  const search = new ReachSearch(connection);
  const columns = change.type === "update" ? [...change.set.keys()].map(({ name }) => name) : undefined;
  search.addAccess({ id: change.table.id, access: change.type, columns, direct: true, anySchema: false });
  return search.finish();
}

/** Follows views, partitions, foreign keys, triggers, rules and functions, a whole level with each catalog query. */
class ReachSearch {
  unknown: string | undefined;
  readonly #connection: PostgresConnection;
  readonly #tables = new Map<string, ReachedTable>();
  readonly #seen = new Set<string>();
  readonly #references: { references: SqlReferences; anySchema: boolean }[] = [];
  readonly #accesses: RelationAccess[] = [];
  readonly #routines: { id: string; anySchema: boolean }[] = [];

  constructor(connection: PostgresConnection) {
    this.#connection = connection;
  }

  addReferences(references: SqlReferences, source: string, anySchema: boolean): void {
    if (references.opaque) this.unknown ??= `${source} ${references.opaque}`;
    if (references.relations.length + references.routines.length > 0) this.#references.push({ references, anySchema });
  }

  addAccess(use: RelationAccess): void {
    if (this.#isNew(use.id, use.access, use.columns, use.direct, use.anySchema)) this.#accesses.push(use);
  }

  async finish(): Promise<Reach> {
    // The planner overrates these catalog queries, and would spend seconds on compiling them.
    await this.#connection.fetch(sql`SET LOCAL jit = off`);
    while (this.#references.length + this.#accesses.length + this.#routines.length > 0) {
      await this.#followReferences();
      await this.#followAccesses();
      await this.#followRoutines();
    }
    return { tables: [...this.#tables.values()], unknownTables: this.unknown };
  }

  #isNew(...key: unknown[]): boolean {
    const { size } = this.#seen;
    return this.#seen.add(JSON.stringify(key)).size > size;
  }

  #addRoutines(ids: string[], anySchema: boolean): void {
    for (const id of ids) if (this.#isNew("routine", id, anySchema)) this.#routines.push({ id, anySchema });
  }

  async #followReferences(): Promise<void> {
    const pending = this.#references.splice(0);
    for (const anySchema of new Set(pending.map((each) => each.anySchema))) {
      const all = pending.filter((each) => each.anySchema === anySchema).map(({ references }) => references);
      const relations = all.flatMap((each) => each.relations).map((relation) => ({ ...relation, anySchema }));
      for (const [at, ids] of (await findRelations(this.#connection, relations)).entries()) {
        const { access = "read", columns } = relations[at] ?? {};
        for (const id of ids) this.addAccess({ id, access, columns, anySchema });
      }
      const routines = all.flatMap((each) => each.routines);
      this.#addRoutines(await findRoutines(this.#connection, routines, anySchema), anySchema);
    }
  }

  async #followRoutines(): Promise<void> {
    const pending = this.#routines.splice(0);
    if (pending.length === 0) return;
    const ids = pending.map(({ id }) => id);
    for (const routine of await readRoutines(this.#connection, ids)) {
      const anySchema = routine.hasOwnPath || pending.some((each) => each.id === routine.id && each.anySchema);
      this.addReferences(await findRoutineReferences(routine), `the function ${routine.name}`, anySchema);
      this.#addRoutines(routine.routines, anySchema);
    }
  }

  async #followAccesses(): Promise<void> {
    const pending = this.#accesses.splice(0);
    if (pending.length === 0) return;
    const ids = pending.map(({ id }) => id);
    const relations = new Map((await readRelations(this.#connection, ids)).map((each) => [each.id, each]));
    for (const use of pending) {
      const relation = relations.get(use.id);
      if (relation) await this.#follow(use, relation);
    }
  }

  async #follow(use: RelationAccess, relation: Relation): Promise<void> {
    const { access, direct, anySchema } = use;
    const parents = relation.parents.length > 0 ? relation.parents.map(toTableName) : undefined;
    this.#tables.set(`${use.id} ${access} ${direct}`, { ...toTableName(relation), access, parents, direct });
    this.unknown ??= whyOpaque(relation);
    for (const id of relation.children) this.addAccess({ ...use, id });

    const rules = access === "read" ? [] : relation.rules.filter(({ event }) => event === RULE_EVENTS[access]);
    const texts = [...(relation.query ? [relation.query] : []), ...rules.map(({ definition }) => definition)];
    const references = await findSqlReferences(texts).catch(() => ({
      relations: [],
      routines: [],
      opaque: "could not be parsed",
    }));
    // A change to a view is a change to what it shows.
    const passedOn = relation.kind === "v" ? references.relations.map((each) => ({ ...each, access })) : [];
    const relations = [...references.relations, ...passedOn];
    this.addReferences({ ...references, relations }, `the definition of ${relation.name}`, anySchema);
    if (access === "read") return;

    if (access !== "delete") this.#addRoutines(relation.routines, anySchema);
    const columns = changedColumns(use, relation);
    const changesAny = (names: string[]): boolean => !columns || names.some((name) => columns.includes(name));
    // An update can move a row to another partition, as a delete and an insert.
    const mayMove = access === "update" && relation.isPartition ? TRIGGER_BITS.insert | TRIGGER_BITS.delete : 0;
    for (const { type, columns: watched, routines } of relation.triggers) {
      const isWatched =
        access !== "update" || watched.length === 0 || relation.hasGeneratedColumns || changesAny(watched);
      if ((type & TRIGGER_BITS[access] && isWatched) || type & mayMove) this.#addRoutines(routines, anySchema);
    }
    for (const { child: id, onDelete, onUpdate, parentColumns, childColumns } of relation.keys) {
      const action = access === "delete" ? onDelete : access === "update" && changesAny(parentColumns) && onUpdate;
      if (!action || action === "none") continue;
      const deletes = access === "delete" && action === "cascade";
      this.addAccess({ id, anySchema, ...(deletes ? { access } : { access: "update", columns: childColumns }) });
    }
  }
}

/** A trigger or a generated column can change more than was set. The tools refuse that where a call's own keys follow. */
function changedColumns(
  { columns, direct }: RelationAccess,
  { triggers, hasGeneratedColumns }: Relation,
): string[] | undefined {
  const beforeUpdate = TRIGGER_BITS.before | TRIGGER_BITS.update;
  const changesMore = hasGeneratedColumns || triggers.some(({ type }) => (type & beforeUpdate) === beforeUpdate);
  return changesMore && !direct ? undefined : columns;
}

function whyOpaque({ schema, name, kind }: Relation): string | undefined {
  if (kind === "f") return `${name} is a foreign table`;
  const showsValues = kind === "t" || (schema === "pg_catalog" && STATISTICS.test(name));
  return showsValues ? `${name} shows values from other tables` : undefined;
}

function toTableName({ schema, name, visible }: Relation["parents"][number]): TableName {
  return { schema, name, ...(!visible && { needsSchema: true }) };
}
