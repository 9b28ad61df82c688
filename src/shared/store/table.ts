/** For a value that is stored in another form than it is used in. */
interface StoredForm<T> {
  write(value: T): T;
  read(stored: T): T;
}

/** A kind of record. `shape` is never set: it carries the type. */
export interface Table<T> {
  readonly name: string;
  readonly shape?: T;
  readonly form?: StoredForm<T>;
  /** Such a record is missing most of the time, so a lease's holder remembers its absence too. */
  readonly isRare?: boolean;
}

/** A kind of list that only grows. */
export interface Journal<T> {
  readonly journal: string;
  readonly shape?: T;
  readonly form?: StoredForm<T>;
}
