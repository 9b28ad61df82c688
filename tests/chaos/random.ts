import { createHash } from "node:crypto";

export type Random = ReturnType<typeof seeded>;

/** Each `purpose` has its own sequence, so that how far one has come does not change what another draws. */
export function seeded(seed: number, purpose: string) {
  let draws = 0;
  const next = () => createHash("sha256").update(`${seed}/${purpose}/${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (least: number, most: number) => least + Math.floor(next() * (most - least + 1));
  return {
    between,
    chance: (probability: number) => next() < probability,
    pick: <T>(items: readonly T[]) => items[between(0, items.length - 1)] as T,
    shuffled: <T>(items: readonly T[]) =>
      items
        .map((item) => ({ item, rank: next() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  };
}
