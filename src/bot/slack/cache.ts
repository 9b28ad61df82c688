const KEEP_MS = 60_000;
const MAX_ENTRIES = 5000;

/** Remembers look-ups for a minute. Callers that ask at the same time share one request, even those that want it fresh. */
export function cached<T>(lookUp: (key: string) => Promise<T>): (key: string, fresh?: boolean) => Promise<T> {
  const entries = new Map<string, { value: Promise<T>; settledAt?: number }>();
  return (key, fresh = false) => {
    const known = entries.get(key);
    if (known && (known.settledAt === undefined || (!fresh && Date.now() - known.settledAt < KEEP_MS)))
      return known.value;
    if (entries.size >= MAX_ENTRIES) entries.clear();
    const entry: { value: Promise<T>; settledAt?: number } = { value: lookUp(key) };
    entries.set(key, entry);
    entry.value.then(
      () => {
        entry.settledAt = Date.now();
      },
      () => entries.delete(key),
    );
    return entry.value;
  };
}
