import { tableNameForTools } from "../../../../shared/rules/calls/reach.ts";
import type { Inspection } from "../../common/change.ts";
import type { Relation, Routine } from "../reach-catalog.ts";
import { type RelationAccess, type Route, type SearchObserver, toTableName } from "../reach-search.ts";
import type { SqlReferences } from "../references.ts";
import { COMPUTING_EXTENSIONS } from "../routines.ts";

/** The built-in functions that are VOLATILE, and still do nothing that outlasts a rollback but use up an id. */
const HARMLESS_VOLATILE = new RegExp(
  `^(${[
    "random(_normal)?|array_(shuffle|sample)|gen_random_uuid|uuidv[47]|clock_timestamp|timeofday",
    "(next|curr|last)val|current_query|pg_notify|pg_(total_relation|relation|table|indexes)_size",
    "tsvector_update_trigger(_column)?|suppress_redundant_updates_trigger",
  ].join("|")})$`,
);
/** The built-in functions that are STABLE, and give another value in the next transaction. */
const VARYING =
  /^(now|(transaction|statement)_timestamp|age|txid_current\w*|pg_current_xact_id\w*|pg_backend_pid|inet_client_port)$/;
const CALLS_OUT = /^(pg_notify$|dblink|http(_|$)|pg_background_)/;
const LANGUAGES_THAT_CALL_OUT = /^(plpython|plperlu|pltclu|plsh|plr$)/;

/** Judges all that a change may set off, for whether it can be rehearsed and for what its approvers must be told. */
export class Hazards implements SearchObserver {
  /** Why it must not be rehearsed. */
  unsafe: string | undefined;
  /** Even EXPLAIN might run what is unsafe. */
  isUnsafeToPlan = false;
  /** Whether any trigger or rule may fire. */
  hasTriggers = false;
  readonly varies: Inspection["varies"] = { statements: false, triggers: false };
  readonly warnings = new Set<string>();
  /** Every relation that the search came to, by its id, and the ids of those whose rows may change. */
  readonly relations = new Map<string, Relation>();
  readonly written = new Set<string>();
  readonly inserted = new Set<string>();
  readonly truncated = new Set<string>();
  readonly #vouched: string[];

  constructor(harmlessFunctions: string[]) {
    this.#vouched = harmlessFunctions;
  }

  relation(relation: Relation, { access, by, route }: RelationAccess): void {
    const name = tableNameForTools(toTableName(relation));
    this.relations.set(relation.id, relation);
    if (access !== "read") this.written.add(relation.id);
    if (access === "insert") this.inserted.add(relation.id);
    if (by?.startsWith("truncate")) this.truncated.add(relation.id);
    this.hasTriggers ||= access !== "read" && relation.rules.length > 0;
    if (relation.isFiltered && route.by === "statement" && !route.isRemote && access !== "insert") {
      this.warnings.add(`Row security may hide rows of ${name} from this role. The statements do not see those rows.`);
    }
    if (relation.kind === "f") {
      this.#callsOut(route, `uses the foreign table ${name}`);
      this.#refuse(`${name} is a foreign table`, { ...route, isPlanned: true });
    }
    if (access !== "read" && /^(pg_|information_schema$)/.test(relation.schema)) {
      this.#refuse(`it writes to ${name}, which belongs to the system`, route);
    }
  }

  routine(routine: Routine, outer: Route): Route {
    const { name, schema, language, volatility, builtIn, extension } = routine;
    const route: Route = {
      ...outer,
      isVouched: outer.isVouched || this.#vouched.includes(name) || this.#vouched.includes(`${schema}.${name}`),
      isPlanned: outer.isPlanned || (volatility !== "v" && !outer.trigger),
    };
    this.hasTriggers ||= route.by === "trigger";
    const isFollowed = routine.definition !== null || routine.isAggregate;
    if (!isFollowed && (volatility === "v" || VARYING.test(name))) this.#varies(route);
    if (!isFollowed && (CALLS_OUT.test(name) || LANGUAGES_THAT_CALL_OUT.test(language))) {
      this.#callsOut(route, name === "pg_notify" ? "sends a notification" : `calls ${name}`);
    }
    // Nothing bounds how many it would take, and one that cycles would move back.
    if (builtIn && name === "nextval" && route.by === "statement")
      this.#refuse("it takes values from a sequence", route);
    const isHarmless = builtIn
      ? volatility !== "v" || HARMLESS_VOLATILE.test(name)
      : isFollowed || isFromComputingExtension(extension, name, volatility);
    if (!isHarmless) this.#refuse(`${describeRoute(route)} calls ${name}, which is not known to be harmless`, route);
    return route;
  }

  references({ opaque, readsClock, notifies, relations }: SqlReferences, source: string, route: Route): void {
    if (opaque) this.#refuse(`${source} ${opaque}`, route);
    if (readsClock) this.#varies(route);
    if (notifies) this.#callsOut(route, "sends a notification");
    // Its rows would have had to be read before it ran.
    if (source.startsWith("the function") && relations.some(({ by }) => by)) {
      this.#refuse(`${source} empties or refills a whole table`, { ...route, isVouched: false });
    }
  }

  #refuse(reason: string, { isVouched, isPlanned = false }: Route): void {
    if (isVouched) return;
    this.unsafe ??= reason;
    this.isUnsafeToPlan ||= isPlanned;
  }

  #varies({ by }: Route): void {
    if (by === "statement") this.varies.statements = true;
    if (by === "trigger") this.varies.triggers = true;
  }

  #callsOut({ trigger, isRemote }: Route, how: string): void {
    if (isRemote) return;
    const who = trigger ? `The trigger ${trigger}` : "This";
    this.warnings.add(`${who} can call out of the database: it ${how}. That cannot be shown or undone.`);
  }
}

function isFromComputingExtension(extension: string | null, name: string, volatility: string): boolean {
  if (extension === "postgis") return volatility === "i";
  return COMPUTING_EXTENSIONS.has(extension ?? "") && !/reset|^set_limit$|^isn_weak$/.test(name);
}

function describeRoute({ by, trigger }: Route): string {
  if (trigger) return `the trigger ${trigger}`;
  return { statement: "it", trigger: "a trigger", table: "a default, check or index", "row security": "row security" }[
    by
  ];
}
