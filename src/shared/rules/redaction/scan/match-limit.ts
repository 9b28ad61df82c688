/** How many values one call or text may hold under the names of secrets and redacted fields, and how many repetitions. */
export const MAX_MATCHES = 20_000;

/** One value can match in both ways, so they are counted apart. */
export type MatchCounter = (kind: "named" | "repeated") => void;

class TooManyMatches extends Error {}

/** The result of `search`, or undefined as soon as it has counted too many matches, which bounds its time. */
export function withinMatchLimit<T>(search: (count: MatchCounter) => T): T | undefined {
  const counts = { named: 0, repeated: 0 };
  try {
    return search((kind) => {
      if (++counts[kind] > MAX_MATCHES) throw new TooManyMatches();
    });
  } catch (error) {
    if (error instanceof TooManyMatches) return undefined;
    throw error;
  }
}
