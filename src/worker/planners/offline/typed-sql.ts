import { restoreTypedSql, splitStatements } from "./sql-text.ts";

/** A task that is SQL. Changes stay together, since they run as one transaction. */
export type TypedSql = { verb: "query"; queries: string[] } | { verb: "change"; sql: string };

const WORD = String.raw`(?:[\p{L}_][\p{L}\p{N}_$]*|""|\[[^\]]+\])`;
const FILE_NAME = String.raw`\S+\.(?:[ct]sv|txt|md|log|json|xlsx?|pdf|ya?ml)\b`;
const NAME = String.raw`(?!(?:the|all|my|our|this|that|it|of)(?: |$)|${FILE_NAME})${WORD}(?:\.${WORD})*`;
const NAMES = `${NAME}(?: ?, ?${NAME})*`;
const TABLE = `(?:only )?${NAME}(?: (?:as )?${WORD})?`;
const OBJECT =
  "(?:table|index|(?:materialized )?view|trigger|sequence|type|domain|schema|function|procedure|extension|policy|rule)";

/** How each kind of statement begins, up to the point where no sentence would go on in that way. */
const ROW_CHANGES = [
  String.raw`(?:insert(?: or \w+)?|replace) into ${TABLE} ?(?:\(|(?:values|select|default values|with|overriding)\b)`,
  String.raw`update(?: or \w+)? ${TABLE} set ?(?:${NAME}(?:\[.*?\])?|\(.*?\)) ?=`,
  String.raw`delete from (?:(?:only )?${NAME}$|${TABLE} (?:where|using|returning)\b)`,
  `merge into ${TABLE} using`,
];
const CHANGE = startsWithAny([
  ...ROW_CHANGES,
  `truncate (?:table )?(?:only )?${NAMES}(?: (?:restart|continue) identity)?(?: cascade| restrict)?$`,
  String.raw`create (?:unique )?index (?:.+ )?on ${TABLE} ?(?:\(|using )`,
  `create (?:or replace )?(?:(?:temp|temporary|unlogged|virtual|constraint) )?${OBJECT} (?:if not exists )?${NAME}` +
    String.raw`(?:$| ?\(| (?:as|partition of|using|before|after|instead of|on|start|increment)\b)`,
  `alter ${OBJECT} (?:if exists )?(?:only )?${NAME}[ (]`,
  String.raw`drop ${OBJECT} (?:concurrently )?(?:if exists )?${NAMES}(?: ?\(.*\))?(?: on ${NAME})?(?: cascade| restrict)?$`,
  `comment on (?:${OBJECT}|column) ${NAME} is (?:''|null)$`,
  `refresh materialized view ${NAME}`,
]);
const WITH = String.raw`with (?:recursive )?${WORD} ?(?:\(.*?\) ?)?as ?(?:not )?(?:materialized ?)?\(`;
const CHANGE_AFTER_WITH = startsWithAny([`${WITH}(?:.*[() ])?(?:${ROW_CHANGES.join("|")}|delete from )`]);
const SELECT = String.raw`\(*select(?:[*(]| (?!(?:all|the|every) ))|values ?\(|${WITH}`;
const QUERY = startsWithAny([
  SELECT,
  String.raw`explain ?(?:\([^()]*\) ?)?(?:analy[sz]e |verbose |query plan )*(?:${SELECT}|${ROW_CHANGES.join("|")})`,
  `pragma ${NAME} ?(?:$|[(=])`,
  String.raw`show (?:search_path|time ?zone|server_\w+|max_connections|\w+_timeout|transaction isolation level)$`,
]);
const SHOW = startsWithAny([`show (?:all|(?!(?:tables|files|schema|database|db)$)${NAME})$`]);
/** Statements that the tool refuses with its reason. As their words begin sentences too, they must look like code. */
const OTHER =
  /^(?:grant|revoke|vacuum|analyze|reindex|do|call|copy|set|lock|attach|begin|(?:create|alter|drop) (?:role|user|database))\b/i;

/** `where plan is free`, which SQL would write with `=`. */
const SPOKEN_COMPARISON = / (?:are|equals|isn't|is(?! (?:not )?(?:null|true|false|unknown|distinct from|json)\b)) /i;
/** `set plan = pro`, where SQL would take the value for a column. */
const UNQUOTED_VALUE =
  /= ?(?!(?:null|true|false|default|current_\w+|local(?:time|timestamp))\b)\p{L}[\p{L}\p{N}@-]*(?:@[\w.-]+)?(?:$|,| (?:where|and) )/iu;
const IN_TRANSACTION =
  /^(?:begin(?: transaction| work)?|start transaction)\s*;(.+;)\s*commit(?: transaction| work)?[\s;]*$/is;

export function parseTypedSql(task: string): TypedSql | undefined {
  const typed = task
    .replace(/^(?:run|execute|query|sql)(?: (?:this|the|these))?(?: (?:sql|query|statements?))?(?:[:\s]+|(?=`))/i, "")
    .replace(/[\s,]+(?:please|thanks|thank you)[.!]?$/i, "");
  const fenced = /^(`{3}|`)(?:(?:sql|postgres(?:ql)?|sqlite)\s)?(.+)\1$/is.exec(typed)?.[2];
  const whole = restoreTypedSql(fenced ?? typed).trim();
  // The tool makes the transaction itself.
  const sql = IN_TRANSACTION.exec(whole)?.[1]?.trim() ?? whole;
  const statements = splitStatements(sql);
  const first = statements[0]?.outline;
  if (!first) return undefined;

  const isCode = fenced !== undefined || statements.length > 1 || sql.endsWith(";");
  const looksLikeCode = isCode || /^[A-Z]{2,}\b/.test(first);
  const isQuery = (outline: string): boolean =>
    (QUERY.test(outline) && !CHANGE_AFTER_WITH.test(outline)) || (looksLikeCode && SHOW.test(outline));
  if (statements.every(({ outline }) => isQuery(outline)))
    return { verb: "query", queries: statements.length > 1 ? statements.map(({ text }) => text) : [sql] };

  if (statements.at(-1)?.outline.endsWith("?")) return undefined;
  if (isQuery(first)) return statements.some(({ outline }) => isChange(outline)) ? { verb: "change", sql } : undefined;
  if (!isChange(first) && !(isCode && /^[A-Z]{2,}\b/.test(first) && OTHER.test(first))) return undefined;
  const isSentence =
    !isCode &&
    /^(?:update|delete) [^(]*$/i.test(first) &&
    (SPOKEN_COMPARISON.test(first) || (!looksLikeCode && UNQUOTED_VALUE.test(first) && !first.includes("''")));
  return isSentence ? undefined : { verb: "change", sql };
}

function isChange(outline: string): boolean {
  return CHANGE.test(outline) || CHANGE_AFTER_WITH.test(outline);
}

function startsWithAny(patterns: string[]): RegExp {
  return new RegExp(`^(?:${patterns.join("|")})`, "iu");
}
