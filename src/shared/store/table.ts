/** A kind of record. `shape` is never set: it carries the type. */
export interface Table<T> {
  readonly name: string;
  readonly shape?: T;
}

/** A kind of list that only grows. */
export interface Journal<T> {
  readonly journal: string;
  readonly shape?: T;
}
