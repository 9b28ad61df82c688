import type { AlterTableCmd, ColumnDef, DropStmt, Node, RangeVar } from "libpg-query";
import type { QualifiedName } from "../references.ts";

/** One thing that a statement does to the schema. */
export interface SchemaStep {
  text: string;
  /** The table or view that it is done to. */
  table?: QualifiedName;
  /** What it is done to, if that is no table or view, or is new. */
  object?: QualifiedName;
  /** The new name of that table or view. */
  renamedTo?: string;
  /** What it does to every row of that table. `may update`: only if Postgres has to write the table anew. */
  rows?: "delete" | "update" | "may update";
  droppedColumn?: string;
  /** What its lock keeps waiting. */
  blocks?: "writes" | "reads and writes";
  /** After it, a name or a foreign key leads somewhere else than the catalog said before. */
  changesRoutes?: boolean;
}

const DROPPED: Readonly<Record<string, string>> = {
  OBJECT_TABLE: "table",
  OBJECT_VIEW: "view",
  OBJECT_MATVIEW: "materialized view",
  OBJECT_INDEX: "index",
  OBJECT_SEQUENCE: "sequence",
  OBJECT_TYPE: "type",
  OBJECT_SCHEMA: "schema",
};
/** With CASCADE these could drop tables and columns that the statement does not name. */
const NO_CASCADE = ["OBJECT_TYPE", "OBJECT_SCHEMA"];
const LOCKS_ALL = { blocks: "reads and writes" } as const;

/** The steps of a statement that changes the schema. Undefined if it is not of a kind that is taken. */
export function listSchemaSteps(node: Node): SchemaStep[] | undefined {
  if ("AlterTableStmt" in node) {
    const { relation, cmds = [], objtype } = node.AlterTableStmt;
    const steps = cmds.map((cmd) => ("AlterTableCmd" in cmd ? describeAlter(cmd.AlterTableCmd, relation) : undefined));
    if (objtype !== "OBJECT_TABLE" || !steps.every((step) => step !== undefined)) return undefined;
    return steps.map((step) => ({ ...LOCKS_ALL, table: toName(relation), ...step }));
  }
  if ("TruncateStmt" in node) {
    const { restart_seqs: restarts, relations = [] } = node.TruncateStmt;
    const tables = relations.flatMap((each) => ("RangeVar" in each && restarts ? each.RangeVar : []));
    return tables.map((table) => ({ text: `Restarts the ids of ${spell(table)}`, table: toName(table) }));
  }
  if ("DropStmt" in node) return describeDrop(node.DropStmt);
  if ("IndexStmt" in node) {
    const { relation, idxname, unique, concurrent } = node.IndexStmt;
    const kind = unique ? "unique index" : "index";
    const index = idxname ? `the ${kind} ${idxname}` : `${unique ? "a" : "an"} ${kind}`;
    const blocks = concurrent ? undefined : "writes";
    return [{ text: `Adds ${index} to ${spell(relation)}`, table: toName(relation), blocks }];
  }
  if ("RenameStmt" in node) {
    const { relation, renameType = "", subname, newname } = node.RenameStmt;
    const part = { OBJECT_COLUMN: "column", OBJECT_TABCONSTRAINT: "constraint" }[renameType as string];
    if (!relation || !(part || DROPPED[renameType])) return undefined;
    const what = part ? `${part} ${subname} of ${spell(relation)}` : `${DROPPED[renameType]} ${spell(relation)}`;
    return [
      {
        ...LOCKS_ALL,
        text: `Renames the ${what} to ${newname}`,
        table: toName(relation),
        renamedTo: part ? undefined : newname,
        changesRoutes: true,
      },
    ];
  }
  if ("CommentStmt" in node) {
    const { objtype = "", object } = node.CommentStmt;
    const isTaken = objtype === "OBJECT_COLUMN" || DROPPED[objtype];
    return isTaken
      ? [
          {
            text: `Sets the comment on ${words(object).join(".")}`,
            object: nameFrom(objtype === "OBJECT_COLUMN" ? words(object).slice(0, -1) : words(object)),
          },
        ]
      : undefined;
  }
  if ("AlterEnumStmt" in node) {
    const { typeName, oldVal } = node.AlterEnumStmt;
    return [
      {
        text: `${oldVal ? "Renames a value of" : "Adds a value to"} the type ${words(typeName).join(".")}`,
        object: nameFrom(words(typeName)),
      },
    ];
  }
  return describeCreate(node);
}

function describeCreate(node: Node): SchemaStep[] | undefined {
  const creates = (what: string, relation: RangeVar | undefined): SchemaStep[] | undefined => {
    const isTemporary = relation?.relpersistence === "t" || relation?.schemaname?.startsWith("pg_");
    return isTemporary ? undefined : [{ text: `Creates the ${what} ${spell(relation)}`, object: toName(relation) }];
  };
  if ("CreateStmt" in node) return creates("table", node.CreateStmt.relation);
  if ("CreateSeqStmt" in node) return creates("sequence", node.CreateSeqStmt.sequence);
  if ("CreateTableAsStmt" in node) {
    const { objtype = "", into } = node.CreateTableAsStmt;
    return creates(DROPPED[objtype] ?? "table", into?.rel);
  }
  if ("ViewStmt" in node) {
    const { view, replace } = node.ViewStmt;
    const text = `${replace ? "Creates or replaces" : "Creates"} the view ${spell(view)}`;
    return creates("view", view) && [{ text, table: toName(view), changesRoutes: true }];
  }
  if ("CreateEnumStmt" in node)
    return [
      {
        text: `Creates the type ${words(node.CreateEnumStmt.typeName).join(".")}`,
        object: nameFrom(words(node.CreateEnumStmt.typeName)),
      },
    ];
  if (!("CreateSchemaStmt" in node)) return undefined;
  const { schemaname, schemaElts, authrole } = node.CreateSchemaStmt;
  return schemaElts || authrole
    ? undefined
    : [{ text: `Creates the schema ${schemaname}`, object: { name: schemaname ?? "" } }];
}

function describeDrop({ objects = [], removeType = "OBJECT_ROLE", behavior }: DropStmt): SchemaStep[] | undefined {
  const kind = DROPPED[removeType];
  if (!kind || (behavior === "DROP_CASCADE" && NO_CASCADE.includes(removeType))) return undefined;
  return objects.map((object) => {
    const [name = "", schema] = words(object).toReversed();
    const text = `Drops the ${kind} ${words(object).join(".")}`;
    if (kind === "table") return { ...LOCKS_ALL, text, table: { schema, name }, rows: "delete", changesRoutes: true };
    return kind.endsWith("view")
      ? { text, table: { schema, name }, changesRoutes: true }
      : { text, object: { schema, name } };
  });
}

/** Leaves out what changes who may do what, or which triggers fire. */
function describeAlter({ subtype, name, def }: AlterTableCmd, relation: RangeVar | undefined): SchemaStep | undefined {
  const table = spell(relation);
  const column = `${table}.${name}`;
  switch (subtype) {
    case "AT_AddColumn": {
      const added: ColumnDef = def && "ColumnDef" in def ? def.ColumnDef : {};
      const text = `Adds the column ${added.colname} to ${table}`;
      return { text, rows: mayRewrite(added) ? "may update" : undefined, changesRoutes: addsCascade(def) };
    }
    case "AT_DropColumn":
      return { text: `Drops the column ${column}`, rows: "update", droppedColumn: name };
    case "AT_AlterColumnType":
      return { text: `Changes the type of ${column}`, rows: "may update" };
    case "AT_ColumnDefault":
      return { text: `${def ? "Sets" : "Drops"} the default of ${column}` };
    case "AT_SetNotNull":
      return { text: `Forbids NULL in ${column}` };
    case "AT_DropNotNull":
      return { text: `Allows NULL in ${column}` };
    case "AT_AddConstraint": {
      const { conname, contype } = def && "Constraint" in def ? def.Constraint : {};
      const text = `Adds ${conname ? `the constraint ${conname}` : "a constraint"} to ${table}`;
      return { text, changesRoutes: addsCascade(def), ...(contype === "CONSTR_FOREIGN" && { blocks: "writes" }) };
    }
    case "AT_DropConstraint":
      return { text: `Drops the constraint ${name} of ${table}` };
    case "AT_ValidateConstraint":
      return { text: `Validates the constraint ${name} of ${table}`, blocks: undefined };
    case "AT_AddIdentity":
    case "AT_SetIdentity":
    case "AT_DropIdentity":
      return { text: `Changes how ${column} is numbered` };
    case "AT_SetRelOptions":
    case "AT_ResetRelOptions":
    case "AT_SetStatistics":
      return { text: `Changes the storage settings of ${table}`, blocks: undefined };
    default:
      return undefined;
  }
}

/** Only a constant default is certain to be stored once, and not in every row. */
function mayRewrite(column: ColumnDef): boolean {
  return /"FuncCall"|CONSTR_(IDENTITY|GENERATED)|serial\d?"/.test(JSON.stringify(column));
}

function addsCascade(definition: Node | undefined): boolean {
  return /"fk_(del|upd)_action":"[cnd]"/.test(JSON.stringify(definition));
}

function nameFrom(parts: string[]): QualifiedName {
  return { schema: parts.at(-2), name: parts.at(-1) ?? "" };
}

export function toName(relation: RangeVar | undefined): QualifiedName {
  return { schema: relation?.schemaname, name: relation?.relname ?? "" };
}

function spell(relation: RangeVar | undefined): string {
  return [relation?.schemaname, relation?.relname].filter(Boolean).join(".");
}

/** The parts of a dotted name, in whichever node the grammar gives it. */
function words(node: Node | Node[] | undefined): string[] {
  if (!node || Array.isArray(node)) return (node ?? []).flatMap(words);
  if ("String" in node) return [node.String.sval ?? ""];
  return words("List" in node ? node.List.items : "TypeName" in node ? node.TypeName.names : []);
}
