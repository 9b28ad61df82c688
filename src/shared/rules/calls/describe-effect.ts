import { capitalise, formatCount, formatList } from "../../base/text/wording.ts";
import type { Effect, FileChange, RowChange, SchemaChange } from "./effect.ts";
import { qualifiedTableName, tableNameForTools } from "./reach.ts";

type Tense = "present" | "past";

/** The gravest comes first, so that it is still seen where a notification is cut short. */
const ROW_ACTIONS = [
  { action: "delete", verb: "deletes", preposition: "from" },
  { action: "update", verb: "updates", preposition: "in" },
  { action: "insert", verb: "inserts", preposition: "into" },
] as const;
const FILE_VERBS = { delete: "deletes", update: "changes", move: "moves", create: "creates" } as const;

const IRREGULAR_PAST: Record<string, string> = {
  drops: "dropped",
  makes: "made",
  sets: "set",
  resets: "reset",
  lets: "let",
  runs: "ran",
  gives: "gave",
  builds: "built",
  rebuilds: "rebuilt",
  rewrites: "rewrote",
  stops: "stopped",
};

/** Schema changes whose phrases are longer than this together are counted, and not spelled out. */
const MAX_SCHEMA_PHRASES = 90;

/**
 * One line, with no full stop, for what one call or several do together: "Deletes 903 rows in 2 tables". Names are
 * written as they are, so mask the effect first where it is shown.
 */
export function describeEffect(effects: Effect | Effect[], tense: Tense = "present"): string {
  const all = [effects].flat();
  const clauses = [
    ...describeSchemaChanges(all.flatMap(({ schemaChanges }) => schemaChanges)),
    ...describeRows(all, tense),
    ...describeFiles(all.filter((effect) => !effect.files.some(isExport)).flatMap(({ files }) => files)),
    ...describeExports(
      all.flatMap(({ files }) => files.filter(isExport)),
      tense,
    ),
  ];
  const unmeasured = all.filter((effect) => effect.unmeasured !== undefined).length;
  if (clauses.length === 0) clauses.push(unmeasured > 0 ? "changes the database" : "changes nothing");
  if (tense === "past") return capitalise(formatList(clauses.map(toPastTense)));
  if (unmeasured === 0) return capitalise(formatList(clauses));
  return `${unmeasured === all.length ? "Not rehearsed" : "Not all rehearsed"}: ${formatList(clauses)}`;
}

/** The same line as a sentence, for a preview's summary or a tool's result. It says why a call was not rehearsed. */
export function summariseEffect(effect: Effect, tense: Tense = "present"): string {
  const reason = tense === "present" ? explainUnmeasured(effect) : undefined;
  return `${describeEffect(effect, tense)}.${reason ? ` ${reason}` : ""}`;
}

export function explainUnmeasured({ unmeasured, rows }: Effect): string | undefined {
  if (unmeasured === undefined) return undefined;
  const rest = rows.some(({ count }) => count > 0)
    ? "The count is the database's estimate, without cascades and triggers."
    : "It may change more than is shown.";
  return `It could not be rehearsed, because ${unmeasured}. ${rest}`;
}

/** "3 rows", "up to 3 rows", "about 3 rows", or just "rows" where there is not even an estimate. */
export function describeRowCount(changes: Pick<RowChange, "count" | "upTo">[], isEstimate: boolean): string {
  const count = changes.reduce((sum, change) => sum + change.count, 0);
  if (isEstimate) return count > 0 ? `about ${formatCount(count, "row")}` : "rows";
  return `${changes.some(({ upTo }) => upTo) ? "up to " : ""}${formatCount(count, "row")}`;
}

function describeRows(effects: Effect[], tense: Tense): string[] {
  const changes = effects.flatMap(({ rows, unmeasured }) =>
    rows.map((change) => ({ ...change, isEstimate: unmeasured !== undefined })),
  );
  const known = changes.filter(({ count, isEstimate }) => count > 0 || isEstimate);
  const actions = ROW_ACTIONS.filter(({ action }) => known.some((change) => change.action === action));
  const sharesTable = actions.length > 1 && listTables(known).length === 1;
  return actions.map(({ action, verb, preposition }, at) => {
    const own = known.filter((change) => change.action === action);
    const isEstimate = own.some((change) => change.isEstimate);
    // Once the call has run, an estimate would pass for a result.
    const rows = isEstimate && tense === "past" ? "rows" : describeRowCount(own, isEstimate);
    const tables = listTables(own);
    if (sharesTable) return `${verb} ${rows}${at === actions.length - 1 ? ` in ${tables[0]}` : ""}`;
    return `${verb} ${rows} ${tables.length > 1 ? `in ${tables.length} tables` : `${preposition} ${tables[0]}`}`;
  });
}

function listTables(changes: RowChange[]): string[] {
  return [...new Map(changes.map(({ table }) => [qualifiedTableName(table), tableNameForTools(table)])).values()];
}

function describeSchemaChanges(changes: SchemaChange[]): string[] {
  const phrases = changes.map(({ text }) => text.charAt(0).toLowerCase() + text.slice(1));
  if (phrases.length <= 1 || phrases.join().length <= MAX_SCHEMA_PHRASES) return phrases;
  const drop = phrases.find((phrase) => phrase.startsWith("drops "));
  return drop
    ? [drop, `makes ${formatCount(phrases.length - 1, "more schema change")}`]
    : [`makes ${phrases.length} schema changes`];
}

function describeFiles(changes: FileChange[]): string[] {
  return Object.entries(FILE_VERBS).flatMap(([action, verb]) => {
    const own = [
      ...new Map(changes.filter((each) => each.action === action).map((each) => [each.path, each])).values(),
    ];
    if (own.length === 0) return [];
    const files = own.filter(({ folder }) => !folder).length;
    const outer = own.reduce((shortest, each) => (each.path.length < shortest.path.length ? each : shortest));
    if (!own.every((each) => each === outer || (outer.folder && each.path.startsWith(`${outer.path}/`)))) {
      const counts = Object.entries({ file: files, folder: own.length - files }).filter(([, count]) => count > 0);
      return `${verb} ${counts.map(([noun, count]) => formatCount(count, noun)).join(" and ")}`;
    }
    const held = outer.folder && files > 0 ? ` with ${formatCount(files, "file")}` : "";
    return `${verb} the ${outer.folder ? "folder" : "file"} ${outer.path}${held}${outer.to ? ` to ${outer.to}` : ""}`;
  });
}

function isExport({ exportedRows }: FileChange): boolean {
  return exportedRows !== undefined;
}

function describeExports(files: FileChange[], tense: Tense): string[] {
  const [first, second] = files;
  if (!first) return [];
  // The query runs again with the call, so the preview's count is not its result.
  const rows =
    tense === "past"
      ? "rows"
      : formatCount(
          files.reduce((sum, file) => sum + (file.exportedRows ?? 0), 0),
          "row",
        );
  return [`exports ${rows} to ${second ? formatCount(files.length, "file") : first.path}`];
}

/** Every clause begins with its verb. */
function toPastTense(clause: string): string {
  return clause.replace(/^[a-z]+s\b/, (verb) => IRREGULAR_PAST[verb] ?? verb.replace(/e?s$/, "ed"));
}
