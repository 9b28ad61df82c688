import fc from "fast-check";

export type Dialect = "sqlite" | "postgres";
export type Dump = Record<string, unknown[][]>;

// Every table has the columns (tag, id, parent, n, note). A row keeps its tag for life, and the database is not told
// that tags are unique, so two dumps can be compared without knowing how the product tells rows apart.

const table = fc.record({
  kind: fc.constantFrom("keyed", "keyed", "composite", "keyless", "partitioned"),
  parent: fc.nat(),
  onDelete: fc.constantFrom("CASCADE", "CASCADE", "SET NULL", "NO ACTION"),
  onUpdate: fc.constantFrom("CASCADE", "SET NULL"),
  deferred: fc.boolean(),
  trigger: fc.constantFrom("none", "none", "audit", "clean-up", "counter", "guarded audit"),
  rows: fc.array(fc.record({ parent: fc.nat(), n: fc.nat(3) }), { minLength: 2, maxLength: 8 }),
});

const statement = fc.record({
  kind: fc.constantFrom(
    ...["delete", "delete", "update", "update", "same values", "move key", "insert", "upsert", "copy", "by view"],
    ...["with", "reparent", "empty", "add column", "drop column"],
  ),
  table: fc.nat(),
  where: fc.constantFrom("n = 0", "n < 2", "id = 1", "id IN (2, 3, 5)", "id % 2 = 0", "parent IS NOT NULL", "id > 0"),
});

type Table = typeof table extends fc.Arbitrary<infer T> ? T : never;
type Statement = typeof statement extends fc.Arbitrary<infer T> ? T : never;

/** A schema with its rows, and statements for it. Some of the statements fail, or change nothing. */
export function randomChange(dialect: Dialect, { triggers = true, schemaChanges = true } = {}) {
  const kept = statement.filter(({ kind }) => schemaChanges || !kind.endsWith("column"));
  return fc
    .record({
      tables: fc.array(table, { minLength: 2, maxLength: 5 }),
      statements: fc.array(kept, { minLength: 1, maxLength: 3 }),
    })
    .map(({ tables, statements }) => ({
      tables: ["audit", ...tables.map((_, at) => `t${at}`)],
      schema: [
        "CREATE TABLE audit (tag TEXT, id INTEGER, parent INTEGER, n INTEGER, note TEXT)",
        ...tables.flatMap((_, at) => createTable(dialect, tables, at)),
        ...(triggers ? tables.flatMap((_, at) => createTrigger(dialect, tables, at)) : []),
      ].join(";\n"),
      sql: statements.map((each, at) => writeStatement(dialect, tables, each, at)).join(";\n"),
    }));
}

/** The index of the table that this one refers to, which may be itself. */
function parentOf(tables: Table[], at: number) {
  const candidates = [...tables.keys()].filter((each) => each <= at && /keyed|partitioned/.test(tables[each].kind));
  return candidates[tables[at].parent % candidates.length];
}

function createTable(dialect: Dialect, tables: Table[], at: number) {
  const { kind, onDelete, onUpdate, deferred, rows } = tables[at];
  const [name, parent] = [`t${at}`, parentOf(tables, at)];
  const later = deferred ? "DEFERRABLE INITIALLY DEFERRED" : "";
  const key =
    parent === undefined ? "" : `REFERENCES t${parent} (id) ON DELETE ${onDelete} ON UPDATE ${onUpdate} ${later}`;
  const primary = kind === "keyless" ? "" : kind === "composite" ? ", PRIMARY KEY (id, tag)" : ", PRIMARY KEY (id)";
  const isPartitioned = kind === "partitioned" && dialect === "postgres";
  const storage = isPartitioned ? "PARTITION BY RANGE (id)" : kind === "partitioned" ? "WITHOUT ROWID" : "";
  const parents = parent === undefined ? 1 : tables[parent].rows.length;
  const values = rows.map(
    (row, id) => `('${name}-${id}', ${id + 1}, ${row.parent % (parents + 1) || "NULL"}, ${row.n}, 'x')`,
  );
  return [
    `CREATE TABLE ${name} (tag TEXT, id INTEGER, parent INTEGER ${key}, n INTEGER, note TEXT ${primary}) ${storage}`,
    ...(isPartitioned
      ? [
          `CREATE TABLE ${name}_low PARTITION OF ${name} FOR VALUES FROM (0) TO (4)`,
          `CREATE TABLE ${name}_rest PARTITION OF ${name} DEFAULT`,
        ]
      : []),
    `CREATE VIEW v${at} AS SELECT tag, id, parent, n FROM ${name}`,
    ...(dialect === "sqlite"
      ? [
          `CREATE TRIGGER v${at}_update INSTEAD OF UPDATE ON v${at} BEGIN UPDATE ${name} SET n = NEW.n WHERE tag = OLD.tag; END`,
        ]
      : []),
    `INSERT INTO ${name} VALUES ${values.join(", ")}`,
  ];
}

function createTrigger(dialect: Dialect, tables: Table[], at: number) {
  const { trigger } = tables[at];
  const next = at + 1 < tables.length ? `t${at + 1}` : "audit";
  const audit =
    "INSERT INTO audit VALUES ('audit-' || OLD.tag || '-' || (SELECT count(*) FROM audit), OLD.id, NULL, OLD.n, 'x');";
  const guarded = `BEGIN ${audit} PERFORM 1 / (OLD.id % 2); EXCEPTION WHEN division_by_zero THEN NULL; END;`;
  const [event, body] = {
    none: [],
    audit: ["UPDATE", audit],
    "guarded audit": ["DELETE", dialect === "postgres" ? guarded : audit],
    "clean-up": ["DELETE", `DELETE FROM ${next} WHERE n = OLD.n;`],
    counter: ["UPDATE", `UPDATE ${next} SET n = n + 1 WHERE id = 1;`],
  }[trigger];
  if (!body) return [];
  const start = `CREATE TRIGGER g${at} AFTER ${event} ON t${at} FOR EACH ROW`;
  if (dialect === "sqlite") return [`${start} BEGIN ${body} END`];
  return [
    `CREATE FUNCTION g${at}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NULL; END $$`,
    `${start} EXECUTE FUNCTION g${at}()`,
  ];
}

function writeStatement(dialect: Dialect, tables: Table[], { kind, table, where }: Statement, place: number) {
  const at = table % tables.length;
  const [name, fresh] = [`t${at}`, 100 * (place + 1)];
  const into = `INSERT INTO ${name} (tag, id, n)`;
  const isKeyed = /keyed|partitioned/.test(tables[at].kind);
  return {
    delete: `DELETE FROM ${name} WHERE ${where}`,
    update: `UPDATE ${name} SET n = n + 1 WHERE ${where}`,
    "same values": `UPDATE ${name} SET n = 1 WHERE ${where}`,
    "move key": `UPDATE ${name} SET id = id + ${10_000 * 2 ** place} WHERE ${where}`,
    reparent: `UPDATE ${name} SET parent = 2 WHERE ${where}`,
    insert: `${into} VALUES ('new-${fresh}', ${fresh}, 0), ('new-${fresh + 1}', ${fresh + 1}, 1)`,
    upsert: `${into} VALUES ('new-${fresh}', ${place === 0 ? 1 : fresh}, 0) ${isKeyed ? "ON CONFLICT (id) DO UPDATE SET n = 9" : ""}`,
    copy: `${into} SELECT 'copy-${fresh}-' || tag, id + ${1_000_000 * 2 ** place}, n FROM ${name} WHERE ${where}`,
    "by view": `UPDATE v${at} SET n = 7 WHERE ${where}`,
    with:
      dialect === "postgres"
        ? `WITH gone AS (DELETE FROM ${name} WHERE ${where} RETURNING *) INSERT INTO audit SELECT 'gone-' || tag, id FROM gone`
        : `WITH gone AS (SELECT tag FROM ${name} WHERE ${where}) DELETE FROM ${name} WHERE tag IN (SELECT tag FROM gone)`,
    empty: dialect === "postgres" && place === 0 ? `TRUNCATE ${name} CASCADE` : `DELETE FROM ${name}`,
    "add column": `ALTER TABLE ${name} ADD COLUMN extra${place} TEXT; UPDATE ${name} SET extra${place} = 'y' WHERE ${where}`,
    "drop column": `ALTER TABLE ${name} DROP COLUMN note`,
  }[kind] as string;
}

export async function dump(tables: string[], rows: (sql: string) => Promise<unknown[][]>): Promise<Dump> {
  const all: Dump = {};
  for (const name of tables) all[name] = await rows(`SELECT * FROM ${name} ORDER BY tag`);
  return all;
}

/** How many rows were inserted, updated and deleted in each table, as in `{"t0 delete": 2}`. */
export function countDifferences(before: Dump, after: Dump) {
  const counts: Record<string, number> = {};
  const count = (key: string) => {
    counts[key] = (counts[key] ?? 0) + 1;
  };
  for (const name of Object.keys(before)) {
    const old = new Map(before[name].map((row) => [row[0], row]));
    for (const row of after[name]) {
      const was = old.get(row[0]);
      // A column that was added and is empty changes no row.
      const padded = was && [...was, ...row.slice(was.length).map(() => null)];
      if (JSON.stringify(padded) !== JSON.stringify(row)) count(`${name} ${was ? "update" : "insert"}`);
      old.delete(row[0]);
    }
    for (const _ of old) count(`${name} delete`);
  }
  return counts;
}
