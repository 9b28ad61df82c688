import { HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject } from "../../shared/base/json.ts";
import type { Effect, RowChange } from "../../shared/rules/calls/effect.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import { qualifiedTableName, type TableName } from "../../shared/rules/calls/reach.ts";
import { digestState } from "../common/drift.ts";
import type { ToolCallContext } from "../common/tool.ts";
import type { PlannedChange, WithChangeSession } from "./change-plan.ts";
import {
  type ChangeSession,
  type Inspection,
  type Measurement,
  type Statement,
  UnmeasuredError,
} from "./common/change.ts";
import { changeId, identityOf, writtenPlaces } from "./effect/changed-rows.ts";
import { identifyRow, isWhole, subtractMeasurement } from "./effect/subtract-rows.ts";

/** What is kept of a rehearsed call for the later calls of its batch. */
interface EarlierChange {
  effect: Effect;
  /** Undefined if it changes too many rows to be made again for each later call. */
  statements?: Statement[];
  /** The rows that it changes, and those of them that get a value at run time. */
  rows: Set<string>;
  runTimeRows: Set<string>;
  /** It can lead another call to other rows only through the columns that it updates. */
  isPlain: boolean;
}

const DATABASE_TOOLS = ["change_db", "update_db", "delete_db_record", "import_csv"];
const KEPT_MS = 180_000;
const MAX_REPEATED_ROWS = 10_000;

/** The worker ends the batch here, and asks for this call again in its turn. */
class UnforeseeableError extends HoldpointError {
  override readonly name = "Unforeseeable";

  constructor() {
    super("What this call will do can be rehearsed only after the earlier calls have run.");
  }
}

type Rehearse = (inSession: WithChangeSession) => Promise<Preview>;

/**
 * Rehearses a call of a batch as its earlier calls will leave the database. Only calls that were rehearsed here, and so
 * found safe, are ever made again.
 */
export function createBatchRehearser(
  inSession: WithChangeSession,
  dialect: "postgres" | "sqlite",
): (planned: PlannedChange, call: ToolCallContext, rehearse: Rehearse) => Promise<Preview> {
  const kept = new Map<string, { change: EarlierChange; timer: NodeJS.Timeout }>();

  function keep(key: string, change: EarlierChange): void {
    clearTimeout(kept.get(key)?.timer);
    kept.set(key, { change, timer: setTimeout(() => kept.delete(key), KEPT_MS).unref() });
  }

  return async ({ statements }, { earlier: calls, self }, rehearse) => {
    if (!calls || !self) return rehearse(inSession);
    let key = "";
    const earlier = calls
      .filter(({ tool }) => DATABASE_TOOLS.includes(tool))
      .map(({ tool, args }) => {
        key = digestState([key, tool, args]);
        const change = kept.get(key)?.change;
        if (!change || change.effect.unmeasured || change.effect.schemaChanges.length > 0)
          throw new UnforeseeableError();
        return change;
      });
    const filter =
      self.tool !== "change_db" && isJsonObject(self.args.where) ? Object.keys(self.args.where) : undefined;
    let [measured, repeats]: [Measurement | undefined, boolean] = [undefined, false];

    // Each step has a transaction of its own, since measuring after the earlier calls may take several.
    const preview = await rehearse((mode, signal, work) => {
      const open: OpenSession = (step) => inSession(mode, signal, step);
      const measureAlone = (inspection: Inspection): Promise<Measurement> =>
        open((session) => session.measure(statements, inspection));
      async function measure(inspection: Inspection): Promise<Measurement> {
        const overlapping = earlier.filter((change) => overlaps(change, inspection));
        if (!repeats && (overlapping.length === 0 || filter)) {
          // A constraint may refuse it only because the earlier calls have not run.
          const alone = await measureAlone(inspection).catch((error: unknown) => {
            if (earlier.length === 0 || error instanceof UnmeasuredError || signal.aborted) throw error;
          });
          if (alone && overlapping.every((change) => isIndependent(change, alone, filter ?? []))) return alone;
        }
        repeats = true;
        return measureAfter(earlier, statements, inspection, open, dialect);
      }
      const refuse = (): never => {
        throw new Error("A rehearsal only inspects, estimates and measures.");
      };
      return work({
        inspect: (own) => open((session) => session.inspect(own)),
        estimate: (own, inspection) => open((session) => session.estimate(own, inspection)),
        measure: async (_, inspection) => (measured = await measure(inspection)),
        ...{ run: refuse, transactionId: refuse, commit: refuse, close: refuse },
      });
    });
    // By itself it might well be measured in time.
    if (repeats && preview.effect?.unmeasured) throw new UnforeseeableError();
    if (preview.effect) keep(digestState([key, self.tool, self.args]), summarise(statements, preview.effect, measured));
    return preview;
  };
}

type OpenSession = <T>(work: (session: ChangeSession) => Promise<T>) => Promise<T>;

async function measureAfter(
  earlier: EarlierChange[],
  statements: Statement[],
  inspection: Inspection,
  open: OpenSession,
  dialect: "postgres" | "sqlite",
): Promise<Measurement> {
  if (earlier.some((change) => !change.statements)) throw new UnforeseeableError();
  const first = earlier.flatMap((change) => change.statements ?? []);
  const measureAll = (all: Statement[]): Promise<Measurement> =>
    open(async (session) => {
      const inspected = await session.inspect(all);
      if (inspected.unsafe || inspected.schemaChanges.length > 0) throw new UnforeseeableError();
      return session.measure(all, inspected);
    });
  const isRunTime = (table: TableName, column: string): boolean =>
    runTimeColumns.has(JSON.stringify([qualifiedTableName(table), column]));
  const runTimeColumns = new Set(
    earlier
      .flatMap(({ effect }) => effect.rows)
      .flatMap(({ table, runTimeColumns = [] }) =>
        runTimeColumns.map((column) => JSON.stringify([qualifiedTableName(table), column])),
      ),
  );
  // Postgres finds a row's old values on a second connection, which cannot see what the earlier calls did.
  const measurement =
    dialect === "postgres"
      ? subtractMeasurement(await measureAll([...first, ...statements]), await measureAll(first), inspection, isRunTime)
      : await open((session) => session.run(first).then(() => session.measure(statements, inspection)));
  // A deleted row is compared whole, and part of this one is yet to be made.
  const deletesUnknownRow = measurement?.changes.some(
    (change) =>
      change.action === "delete" &&
      change.rows.some((row) =>
        earlier.some(({ runTimeRows }) => runTimeRows.has(identifyRow(change, identityOf(row)))),
      ),
  );
  if (!measurement || deletesUnknownRow) throw new UnforeseeableError();
  return measurement;
}

function overlaps({ effect }: EarlierChange, { reach }: Inspection): boolean {
  const reached = (reach.tables ?? []).flatMap((table) => [table, ...(table.parents ?? [])]).map(qualifiedTableName);
  return !!reach.unknownTables || effect.rows.some(({ table }) => reached.includes(qualifiedTableName(table)));
}

/**
 * For a call that finds its rows by the values in `filter` alone: whether it does the same after the earlier change as
 * it does now. This is what lets 200 calls on one table cost one rehearsal each.
 */
function isIndependent(earlier: EarlierChange, { changes, unchanged }: Measurement, filter: string[]): boolean {
  if (!earlier.isPlain || unchanged > 0) return false;
  const stated = changes.filter(({ cause }) => cause === "statement").map(({ table }) => qualifiedTableName(table));
  const mayMatch = ({ table, action, columns = [] }: RowChange): boolean =>
    action === "insert"
      ? stated.length === 0 || stated.includes(qualifiedTableName(table))
      : columns.some((name) => filter.includes(name));
  if (earlier.effect.rows.some(mayMatch)) return false;
  return changes.every(
    (change) =>
      isWhole(change) &&
      (change.cause !== "trigger" || change.action === "insert") &&
      !change.rows.some(({ before }) => before && earlier.rows.has(identifyRow(change, before))),
  );
}

function summarise(statements: Statement[], effect: Effect, measurement: Measurement | undefined): EarlierChange {
  const changes = measurement?.changes ?? [];
  if (changes.reduce((sum, { count }) => sum + count, 0) > MAX_REPEATED_ROWS)
    return { effect, rows: new Set(), runTimeRows: new Set(), isPlain: false };
  const identify = (some: typeof changes): Set<string> =>
    new Set(some.flatMap((change) => change.rows.map((row) => identifyRow(change, identityOf(row)))));
  const atRunTime = effect.rows.filter(({ runTimeColumns }) => runTimeColumns).map(changeId);
  const isPlain = changes.every((change) => {
    const { action, cause, columns } = change;
    // No cascade leads to a row that refers to nothing, such as one that a trigger adds to a log.
    if (action === "insert") return cause === "trigger" && !columns.some(({ isForeignKey }) => isForeignKey);
    return isWhole(change) && !writtenPlaces(change).some((at) => columns[at]?.isKey || columns[at]?.isForeignKey);
  });
  return {
    ...{ effect, statements, isPlain },
    rows: identify(changes),
    runTimeRows: identify(changes.filter((change) => atRunTime.includes(changeId(change)))),
  };
}
