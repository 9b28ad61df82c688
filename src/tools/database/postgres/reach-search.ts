import type { Reach, ReachedTable, TableName } from "../../../shared/rules/calls/reach.ts";
import type { PostgresConnection } from "./connection.ts";
import {
  findRelations,
  findRoutines,
  findTypeRoutines,
  type Relation,
  type Routine,
  readRelations,
  readRoutines,
} from "./reach-catalog.ts";
import { findSqlReferences, type SqlReferences, type WholeTableChange } from "./references.ts";
import { findRoutineReferences } from "./routines.ts";

/** These hold values from the columns of other tables. */
const STATISTICS = /^pg_(stats|statistic)(_ext(_data|_exprs)?)?$/;
const TRIGGER_BITS = { before: 2, insert: 4, delete: 8, update: 16, truncate: 32 };
export const RULE_EVENTS = { update: "2", insert: "3", delete: "4" };

/** How the search came to something. */
export interface Route {
  /** `table`: by a default, a check or an index. */
  by: "statement" | "trigger" | "table" | "row security";
  /** The first trigger on the way, as in "audit on users". */
  trigger?: string;
  /**
   * It matters for safety, and is no part of the reach: what row security reads, and where a key would cascade if a
   * trigger changed it. Should that happen, the measured effect shows it.
   */
  isRemote?: boolean;
  /** A function on the way has a search path of its own. */
  anySchema?: boolean;
  /** A function on the way is one that the operator vouches for. */
  isVouched?: boolean;
  /** A function on the way is labelled so that the planner may call it. */
  isPlanned?: boolean;
}

/** One use of a relation. */
export interface RelationAccess {
  id: string;
  access: ReachedTable["access"];
  /** Those that an update sets. Undefined: any. */
  columns?: string[];
  by?: WholeTableChange;
  direct?: true;
  route: Route;
}

/** Is told of all that the search comes to. */
export interface SearchObserver {
  relation(relation: Relation, use: RelationAccess): void;
  /** Returns the route to whatever the function itself uses. */
  routine(routine: Routine, route: Route): Route;
  references(references: SqlReferences, source: string, route: Route): void;
}

/** Follows views, partitions, foreign keys, triggers, rules and functions, a whole level with each catalog query. */
export class ReachSearch {
  unknown: string | undefined;
  readonly #connection: PostgresConnection;
  readonly #observer: SearchObserver | undefined;
  readonly #tables = new Map<string, ReachedTable>();
  readonly #seen = new Set<string>();
  readonly #relations = new Map<string, Relation>();
  readonly #references: { references: SqlReferences; route: Route }[] = [];
  readonly #accesses: RelationAccess[] = [];
  readonly #routines: { id: string; route: Route }[] = [];
  readonly #types: { id: string; route: Route }[] = [];

  constructor(connection: PostgresConnection, observer?: SearchObserver) {
    this.#connection = connection;
    this.#observer = observer;
  }

  addReferences(references: SqlReferences, source: string, route: Route): void {
    if (references.opaque && !route.isRemote) this.unknown ??= `${source} ${references.opaque}`;
    this.#observer?.references(references, source, route);
    if (references.relations.length + references.routines.length > 0) this.#references.push({ references, route });
  }

  addAccess(use: RelationAccess): void {
    if (this.#isNew(use.route, use.id, use.access, use.columns, use.by, use.direct)) this.#accesses.push(use);
  }

  addRoutines(ids: string[], route: Route): void {
    for (const id of ids) if (this.#isNew(route, "routine", id)) this.#routines.push({ id, route });
  }

  async finish(): Promise<Reach> {
    while (this.#references.length + this.#accesses.length + this.#routines.length + this.#types.length > 0) {
      await this.#followReferences();
      while (this.#accesses.length > 0) await this.#followAccesses();
      await this.#followTypes();
      await this.#followRoutines();
    }
    return { tables: [...this.#tables.values()], unknownTables: this.unknown };
  }

  #isNew({ by, trigger, isRemote, anySchema, isVouched, isPlanned }: Route, ...key: unknown[]): boolean {
    const { size } = this.#seen;
    return (
      this.#seen.add(JSON.stringify([by, !trigger, !isRemote, !anySchema, !isVouched, !isPlanned, key])).size > size
    );
  }

  #addTypes(ids: string[], route: Route): void {
    for (const id of ids) if (this.#isNew(route, "type", id)) this.#types.push({ id, route });
  }

  async #followReferences(): Promise<void> {
    for (const [route, pending] of groupByRoute(this.#references.splice(0))) {
      const anySchema = route.anySchema ?? false;
      const relations = pending.flatMap((each) => each.references.relations).map((each) => ({ ...each, anySchema }));
      const found = relations.length > 0 ? await findRelations(this.#connection, relations) : [];
      for (const [at, ids] of found.entries()) {
        const { access = "read", columns, by } = relations[at] ?? {};
        for (const id of ids) this.addAccess({ id, access, columns, by, route });
      }
      const names = pending.flatMap((each) => each.references.routines);
      for (const { id, isType } of await findRoutines(this.#connection, names, anySchema)) {
        if (isType) this.#addTypes([id], route);
        else this.addRoutines([id], route);
      }
    }
  }

  async #followTypes(): Promise<void> {
    for (const [route, pending] of groupByRoute(this.#types.splice(0))) {
      const ids = pending.map(({ id }) => id);
      // A constant of a domain is checked as soon as its statement is read.
      const isPlanned = route.isPlanned || !route.trigger;
      this.addRoutines(await findTypeRoutines(this.#connection, ids), { ...route, isPlanned });
    }
  }

  async #followRoutines(): Promise<void> {
    const pending = this.#routines.splice(0);
    if (pending.length === 0) return;
    for (const routine of await readRoutines(this.#connection, [...new Set(pending.map(({ id }) => id))])) {
      const references = await findRoutineReferences(routine);
      for (const { route: outer } of pending.filter(({ id }) => id === routine.id)) {
        const observed = this.#observer?.routine(routine, outer) ?? outer;
        const route = { ...observed, anySchema: observed.anySchema || routine.hasOwnPath };
        this.addReferences(references, `the function ${routine.name}`, route);
        this.addRoutines(routine.routines, route);
        this.#addTypes(routine.types, route);
      }
    }
  }

  async #followAccesses(): Promise<void> {
    const pending = this.#accesses.splice(0);
    const unread = pending.map(({ id }) => id).filter((id) => !this.#relations.has(id));
    for (const relation of unread.length > 0 ? await readRelations(this.#connection, unread) : []) {
      this.#relations.set(relation.id, relation);
    }
    for (const use of pending) {
      const relation = this.#relations.get(use.id);
      if (!relation) continue;
      this.#record(use, relation);
      await this.#followDefinition(use, relation);
      this.#followTriggers(use, relation);
      this.#followKeys(use, relation);
    }
  }

  #record(use: RelationAccess, relation: Relation): void {
    const { access, direct, route } = use;
    this.#observer?.relation(relation, use);
    if (route.isRemote) return;
    const parents = relation.parents.length > 0 ? relation.parents.map(toTableName) : undefined;
    this.#tables.set(`${use.id} ${access} ${direct}`, { ...toTableName(relation), access, parents, direct });
    this.unknown ??= whyOpaque(relation);
  }

  async #followDefinition(use: RelationAccess, relation: Relation): Promise<void> {
    const { access, route } = use;
    for (const id of relation.children) this.addAccess({ ...use, id });
    const rules = access === "read" ? [] : relation.rules.filter(({ event }) => event === RULE_EVENTS[access]);
    const texts = [...(relation.query ? [relation.query] : []), ...rules.map(({ definition }) => definition)];
    const references = await findSqlReferences(texts).catch(
      (): SqlReferences => ({ relations: [], routines: [], opaque: "could not be parsed" }),
    );
    // A change to a view is a change to what it shows.
    const passedOn = relation.kind === "v" ? references.relations.map((each) => ({ ...each, access })) : [];
    const relations = [...references.relations, ...passedOn];
    this.addReferences({ ...references, relations }, `the definition of ${relation.name}`, route);

    const writes = access === "insert" || access === "update";
    const byTable: Route = { ...route, by: route.by === "row security" ? route.by : "table" };
    if (writes || this.#observer) this.addRoutines(relation.routines, byTable);
    if (writes) this.addRoutines(relation.defaultRoutines, byTable);
    if (writes) this.#addTypes(relation.types, byTable);
    // Inside a function with its owner's rights, the policies of another role may apply.
    if (!this.#observer || !relation.rowSecurity) return;
    const byPolicy: Route = { ...route, by: "row security", isRemote: true };
    this.addRoutines(relation.rowSecurity.routines, byPolicy);
    for (const id of relation.rowSecurity.relations) this.addAccess({ id, access: "read", route: byPolicy });
  }

  #followTriggers(use: RelationAccess, relation: Relation): void {
    const { access, by, route } = use;
    if (access === "read" || by === "schema change") return;
    // An update can move a row to another partition, as a delete and an insert.
    const mayMove = access === "update" && relation.isPartition ? TRIGGER_BITS.insert | TRIGGER_BITS.delete : 0;
    for (const { name, type, columns, routines } of relation.triggers) {
      const isWatched =
        access !== "update" ||
        columns.length === 0 ||
        relation.hasGeneratedColumns ||
        changesAny(use, relation, columns);
      if (!(type & TRIGGER_BITS[by ? "truncate" : access] && isWatched) && !(type & mayMove)) continue;
      this.addRoutines(routines, { ...route, by: "trigger", trigger: route.trigger ?? `${name} on ${relation.name}` });
    }
  }

  #followKeys(use: RelationAccess, relation: Relation): void {
    const { access, by, direct, columns } = use;
    for (const { child: id, onDelete, onUpdate, parentColumns, childColumns } of relation.keys) {
      const isUnset = direct && columns && !parentColumns.some((name) => columns.includes(name));
      const route = isUnset ? { ...use.route, isRemote: true } : use.route;
      if (by === "truncate cascade") this.addAccess({ id, access, by, route });
      const isMoved = access === "update" && changesAny(use, relation, parentColumns);
      const action = access === "delete" ? onDelete : isMoved && onUpdate;
      if (by || !action || action === "none") continue;
      const deletes = access === "delete" && action === "cascade";
      this.addAccess({ id, route, ...(deletes ? { access } : { access: "update", columns: childColumns }) });
    }
  }
}

function groupByRoute<T extends { route: Route }>(items: T[]): [Route, T[]][] {
  const groups = new Map<string, [Route, T[]]>();
  for (const item of items) {
    const key = JSON.stringify(item.route);
    if (!groups.has(key)) groups.set(key, [item.route, []]);
    groups.get(key)?.[1].push(item);
  }
  return [...groups.values()];
}

/** A trigger or a generated column can change more than was set. */
function changesAny(
  { columns }: RelationAccess,
  { triggers, hasGeneratedColumns }: Relation,
  names: string[],
): boolean {
  const beforeUpdate = TRIGGER_BITS.before | TRIGGER_BITS.update;
  const changesMore = hasGeneratedColumns || triggers.some(({ type }) => (type & beforeUpdate) === beforeUpdate);
  return !columns || changesMore || names.some((name) => columns.includes(name));
}

function whyOpaque({ schema, name, kind }: Relation): string | undefined {
  if (kind === "f") return `${name} is a foreign table`;
  const showsValues = kind === "t" || (schema === "pg_catalog" && STATISTICS.test(name));
  return showsValues ? `${name} shows values from other tables` : undefined;
}

export function toTableName({ schema, name, visible }: Relation["parents"][number]): TableName {
  return { schema, name, ...(!visible && { needsSchema: true }) };
}
