import { WebAPIRateLimitedError } from "@slack/web-api";

const KEEP_MS = 60_000;
const MAX_ENTRIES = 5000;

interface CacheEntry<T> {
  value: Promise<T>;
  settledAt?: number;
  isFound?: boolean;
  /** It was asked for by a caller that wanted it fresh. */
  fresh: boolean;
}

interface CacheOptions {
  /** How long a value that was fetched fresh counts as fresh. */
  freshMs?: number;
  /** How long a value is kept if something was found. */
  keepFoundMs?: number;
}

/**
 * Caches look-ups, by default for a minute. Concurrent callers share one request, even if they ask for a fresh value.
 * After a 429, no request is made until Slack's wait is over.
 */
export function cacheLookups<T>(
  lookUp: (key: string) => Promise<T>,
  { freshMs = 0, keepFoundMs = KEEP_MS }: CacheOptions = {},
): (key: string, fresh?: boolean) => Promise<T> {
  const entries = new Map<string, CacheEntry<T>>();
  let limitedUntil = 0;

  function serves({ settledAt, isFound, fresh }: CacheEntry<T>, wantsFresh: boolean): boolean {
    if (settledAt === undefined) return true;
    const age = Date.now() - settledAt;
    return wantsFresh ? fresh && age < freshMs : age < (isFound ? keepFoundMs : KEEP_MS);
  }

  return (key, fresh = false) => {
    const known = entries.get(key);
    if (known && serves(known, fresh)) return known.value;
    const limitedMs = limitedUntil - Date.now();
    if (limitedMs > 0) return Promise.reject(new WebAPIRateLimitedError(limitedMs / 1000));

    const entry: CacheEntry<T> = { value: lookUp(key), fresh };
    // A map keeps the order of insertion, so its first key is the oldest.
    entries.delete(key);
    entries.set(key, entry);
    if (entries.size > MAX_ENTRIES) entries.delete(entries.keys().next().value ?? key);
    entry.value.then(
      (value) => {
        entry.settledAt = Date.now();
        entry.isFound = value !== undefined;
      },
      (error: unknown) => {
        if (error instanceof WebAPIRateLimitedError) limitedUntil = Date.now() + error.retryAfter * 1000;
        if (known) entries.set(key, known);
        else entries.delete(key);
      },
    );
    return entry.value;
  };
}
