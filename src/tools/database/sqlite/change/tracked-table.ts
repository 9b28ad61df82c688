import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import type { ChangedColumn, StoredValue } from "../../common/change.ts";
import type { TableShape } from "../table-shape.ts";
import { type Address, EVENT, type RowEvent } from "./row-log.ts";

export type Cause = RowChange["cause"];

/** One row, from the start of the transaction or its insertion to its end. Its values are in the order of `columns`. */
export interface TrackedRow {
  /** Undefined for a new row. */
  before?: StoredValue[];
  /** Undefined if it is gone, or has not been read yet. */
  after?: StoredValue[];
  firstAddress: Address;
  address: Address;
  /** What first wrote it, and what last tried to delete it. */
  writtenBy?: Cause;
  deletedBy?: Cause;
}

/** The rows of one table that a transaction has touched, followed through changes of its keys and of its schema. */
export class TrackedTable {
  readonly id: number;
  /** The name that it had at the start, or its last if it is new. */
  name: string;
  readonly isNew: boolean;
  /** Of the table that now stores the rows. */
  shape: TableShape;
  /** Every column that it has had. A dropped one keeps its place, and a new one comes last. */
  readonly columns: ChangedColumn[];
  /** For each of the shape's columns, its place in `columns`. */
  readonly places: number[];
  readonly rows: TrackedRow[] = [];
  isDropped = false;
  /** The rows that may still exist, by their addresses. */
  readonly #present = new Map<StoredValue, TrackedRow>();
  /** The addresses that rows are being moved to. */
  readonly #awaited = new Set<StoredValue>();

  constructor(id: number, name: string, shape: TableShape, columns: ChangedColumn[], isNew: boolean) {
    this.id = id;
    this.name = name;
    this.shape = shape;
    this.columns = columns;
    this.places = [...columns.keys()];
    this.isNew = isNew;
  }

  get addresses(): Address[] {
    return Array.from(this.#present.values(), (row) => row.address);
  }

  record([, type, address, values, to]: RowEvent, cause: Cause): void {
    const key = addressKey(address);
    let row = this.#present.get(key);
    if (type === EVENT.inserted || (type === EVENT.moved && !row)) {
      this.#add(to || address, undefined).writtenBy = cause;
    } else if (type === EVENT.moved && row && to) {
      this.#present.delete(key);
      this.#awaited.delete(addressKey(to));
      this.#present.set(addressKey(to), row);
      row.address = to;
    } else if (row || !this.#awaited.has(key)) {
      // Otherwise a cascade has come back to a row whose move is not reported yet.
      row ??= this.#add(address, values || undefined);
      if (type !== EVENT.update) row.deletedBy = cause;
      else if (row.writtenBy === undefined || cause === "statement") row.writtenBy = cause;
      if (to) this.#awaited.add(addressKey(to));
    }
  }

  /** Takes the present values of the rows at `addresses`. Those that are not among them are gone. */
  settle(found: [Address, StoredValue[]][]): void {
    for (const row of this.rows) row.after = undefined;
    for (const [address, values] of found) {
      const row = this.#present.get(addressKey(address));
      if (row) row.after = this.#place(values);
    }
    for (const [key, row] of this.#present) if (!row.after) this.#present.delete(key);
    this.#awaited.clear();
  }

  #add(address: Address, values: StoredValue[] | undefined): TrackedRow {
    const before = values && this.#place(values);
    const row = {
      before,
      after: undefined,
      firstAddress: address,
      address,
      writtenBy: undefined,
      deletedBy: undefined,
    };
    this.rows.push(row);
    this.#present.set(addressKey(address), row);
    return row;
  }

  #place(values: StoredValue[]): StoredValue[] {
    if (this.places.length === this.columns.length) return values;
    return this.columns.map((_, at) => values[this.places.indexOf(at)] ?? null);
  }
}

/** Equal for equal addresses, as a key of a map. */
export function addressKey(address: Address): StoredValue {
  return address.length === 1 && typeof address[0] === "number" ? address[0] : JSON.stringify(address);
}
