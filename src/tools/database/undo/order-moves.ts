import type { StoredValue } from "../common/change.ts";
import type { RowValues, RowWrite, StoredColumn, StoredTable } from "../common/row-store.ts";
import { actionOf, addTo, keyOf, type Link, listWritten, type Move, pick } from "./moves.ts";

// The database checks unique keys row by row, and foreign keys and their actions act after each statement. So the moves
// are played through here, in rounds, each of which does what nothing stands in the way of.

/** What stands in the way of a move. */
interface Obstacles {
  /** Moves that must first give up a unique value, each with the place of that key among its table's. */
  holders: [Move, number][];
  /** Moves that must first bring a parent, or take a child away. They may also be made together with it. */
  relatives: Move[];
}

/** After this many rounds, a chain of rows that wait for each other's unique values is broken up all at once. */
const PATIENT_ROUNDS = 20;
const MOST_ROUNDS = 500;

/** The writes in order. Those of one step must be made together. Undefined if no order was found. */
export function orderMoves(wanted: Move[], links: Link[]): RowWrite[][] | undefined {
  const moves = wanted.map((move) => ({ ...move, computed: move.computed?.map((each) => ({ ...each })) }));
  const steps: RowWrite[][] = [];
  const invented = { count: 0 };
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const pending = moves.filter(actionOf);
    if (pending.length === 0) return steps;
    const obstacles = findObstacles(pending, links);
    const parking = (): [Move, RowValues][] => park(obstacles, links, invented);
    let batch = round === PATIENT_ROUNDS ? parking() : [];
    let isTogether = false;
    for (const candidates of [pending.filter(({ isLate }) => !isLate), pending]) {
      for (const together of [false, true]) {
        if (batch.length > 0) break;
        batch = findReady(candidates, obstacles, together).map((move) => [move, move.target as RowValues]);
        isTogether = together;
      }
    }
    if (batch.length === 0) [batch, isTogether] = [parking(), false];
    if (batch.length === 0) return undefined;
    const writes = toWrites(
      batch.map(([move, target]) => ({ ...move, target })),
      links,
      isTogether,
    );
    steps.push(...(isTogether ? [writes] : writes.map((write) => [write])));
    apply(batch, moves, links);
  }
  return undefined;
}

function findObstacles(pending: Move[], links: Link[]): Map<Move, Obstacles> {
  const obstacles = new Map<Move, Obstacles>();
  const of = (move: Move): Obstacles =>
    obstacles.get(move) ?? (obstacles.set(move, { holders: [], relatives: [] }).get(move) as Obstacles);
  const byTable = new Map<StoredTable, Move[]>();
  for (const move of pending) addTo(byTable, move.table, move);

  for (const [table, moves] of byTable) {
    for (const [at, { columns, expression }] of table.uniqueKeys.entries()) {
      const { leaving, arriving } = indexChanges(moves, (move, side) =>
        expression ? (move.computed?.[at]?.[side] ?? undefined) : keyOf(move[side], columns),
      );
      for (const [value, [holder]] of leaving)
        for (const move of arriving.get(value) ?? []) if (holder) of(move).holders.push([holder, at]);
    }
  }
  for (const { child, parent, columns, parentColumns, cascadesUpdate } of links) {
    const parents = indexChanges(byTable.get(parent) ?? [], (move, side) => keyOf(move[side], parentColumns));
    if (parents.leaving.size + parents.arriving.size === 0) continue;
    const children = indexChanges(byTable.get(child) ?? [], (move, side) => keyOf(move[side], columns));
    for (const [value, [coming]] of parents.arriving) {
      for (const move of children.arriving.get(value) ?? []) if (coming) of(move).relatives.push(coming);
    }
    for (const [value, [going]] of parents.leaving) {
      if (!going || (going.target && cascadesUpdate)) continue;
      for (const move of children.leaving.get(value) ?? []) of(going).relatives.push(move);
    }
  }
  return obstacles;
}

/** The moves that give up a value, and those that take one, by that value. */
function indexChanges(
  moves: Move[],
  read: (move: Move, side: "current" | "target") => string | undefined,
): Record<"leaving" | "arriving", Map<string, Move[]>> {
  const [leaving, arriving] = [new Map<string, Move[]>(), new Map<string, Move[]>()];
  for (const move of moves) {
    const [from, to] = [read(move, "current"), read(move, "target")];
    if (from === to) continue;
    if (from !== undefined) addTo(leaving, from, move);
    if (to !== undefined) addTo(arriving, to, move);
  }
  return { leaving, arriving };
}

/** The largest set of the candidates that needs no move outside itself. Unless `together`, only within one statement. */
function findReady(candidates: Move[], obstacles: Map<Move, Obstacles>, together: boolean): Move[] {
  const ready = new Set(candidates);
  const dependants = new Map<Move, Move[]>();
  const blocked: Move[] = [];
  const sharesStatement = (a: Move, b: Move): boolean =>
    a === b || (a.table === b.table && ((!a.current && !b.current) || (!a.target && !b.target)));
  for (const move of candidates) {
    const { holders = [], relatives = [] } = obstacles.get(move) ?? {};
    if (
      holders.length > 0 ||
      relatives.some((other) => !ready.has(other) || !(together || sharesStatement(move, other)))
    )
      blocked.push(move);
    else for (const other of relatives) addTo(dependants, other, move);
  }
  for (const move of blocked) {
    if (ready.delete(move)) for (const dependant of dependants.get(move) ?? []) blocked.push(dependant);
  }
  return [...ready];
}

/** Gives each row that holds a wanted unique value another one for the time being. */
function park(obstacles: Map<Move, Obstacles>, links: Link[], invented: { count: number }): [Move, RowValues][] {
  const parked = new Map<Move, RowValues>();
  for (const [move, keyAt] of [...obstacles.values()].flatMap(({ holders }) => holders)) {
    const { table, current = [], computed } = move;
    const isPlain = (at: number): boolean => !table.foreignKeys.some(({ columns }) => columns.includes(at));
    const isReferredTo = (at: number): boolean =>
      links.some(({ parent, parentColumns }) => parent === table && parentColumns.includes(at));
    const choices = (table.uniqueKeys[keyAt]?.columns ?? []).flatMap((at): [number, StoredValue][] => {
      const column = table.columns[at];
      if (!column?.mayUpdate || column.isGenerated || column.isFixed) return [];
      const value =
        column.isNullable && !isReferredTo(at)
          ? null
          : isPlain(at)
            ? inventValue(column, current[at], invented.count)
            : undefined;
      return value === undefined ? [] : [[at, value]];
    });
    const [at, value] = choices.find(([at]) => !isReferredTo(at)) ?? choices[0] ?? [];
    if (at === undefined) continue;
    invented.count++;
    parked.set(move, (parked.get(move) ?? current).with(at, value));
    if (computed?.[keyAt]) computed[keyAt].current = null;
  }
  return [...parked];
}

/** One that is unlikely to be in use. It is the same in each rehearsal, since a trigger may write it down. */
function inventValue({ type }: StoredColumn, like: StoredValue | undefined, nth: number): StoredValue | undefined {
  if (type === "uuid") return `00000000-0000-4000-8000-${String(nth).padStart(12, "0")}`;
  if (/^date|^timestamp/.test(type)) return new Date(Date.UTC(9000, 0, 1 + nth)).toISOString().slice(0, 10);
  if (typeof like === "number" || /int|numeric/i.test(type))
    return (type === "smallint" ? 32_767 : 2_147_483_647) - nth;
  return /^$|char|text|clob|blob|bytea/i.test(type) ? `~${nth.toString(36)}` : undefined;
}

/** Deletes come first, to make room. In a cycle they come last, so that their cascades find nothing. */
function toWrites(moves: Move[], links: Link[], isTogether: boolean): RowWrite[] {
  const groups = new Map<string, Move[]>();
  for (const move of moves) {
    const { table, current, target } = move;
    const movesKey = links.some(
      ({ parent, parentColumns }) => parent === table && keyOf(current, parentColumns) !== keyOf(target, parentColumns),
    );
    const rank = !target ? (isTogether ? 4 : 0) : !current ? 3 : movesKey ? 2 : 1;
    // Rows that leave fewer columns to the database go first: a rowid that it picks might be one that they want.
    addTo(
      groups,
      current ? `${rank} ${table.id}` : `${rank} ${table.id} ${9999 - listWritten(move).length} ${listWritten(move)}`,
      move,
    );
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, group]) => toWrite(group));
}

/** The moves must be of one table and one kind. */
function toWrite(moves: Move[]): RowWrite {
  const [{ table, current, target }] = moves as [Move];
  const action = !current ? "insert" : target ? "update" : "delete";
  const known = [...table.columns.keys()].filter((at) => moves.every((move) => move.current?.[at] !== undefined));
  const match = !current ? [] : table.address.length > 0 ? table.address : known;
  const set = [...new Set(moves.flatMap(listWritten))];
  const rows = moves.map((move) => [...pick(move.current ?? [], match), ...pick(move.target ?? [], set)]);
  return { table, action, match, set, rows, isOneEach: true };
}

/** Does to the moves what the database will do to the rows, with ON UPDATE CASCADE. */
function apply(batch: [Move, RowValues | undefined][], moves: Move[], links: Link[]): void {
  let changed = batch.map(([move, values]): [Move, RowValues | undefined] => {
    const old = move.current;
    move.current = values;
    if (values === move.target) move.computed = undefined;
    return [move, old];
  });
  for (let depth = 0; changed.length > 0 && depth < PATIENT_ROUNDS; depth++) {
    const followers: typeof changed = [];
    for (const { child, parent, columns, parentColumns } of links.filter(({ cascadesUpdate }) => cascadesUpdate)) {
      const renamed = new Map<string | undefined, StoredValue[]>();
      for (const [{ table, current }, old] of changed) {
        const from = table === parent ? keyOf(old, parentColumns) : undefined;
        if (current && from !== undefined && from !== keyOf(current, parentColumns))
          renamed.set(from, pick(current, parentColumns));
      }
      for (const move of renamed.size > 0 ? moves : []) {
        const key = move.table === child ? renamed.get(keyOf(move.current, columns)) : undefined;
        if (!key || !move.current) continue;
        followers.push([move, move.current]);
        move.current = Array.from(move.current, (value, at) =>
          columns.includes(at) ? key[columns.indexOf(at)] : value,
        );
      }
    }
    changed = followers;
  }
}
