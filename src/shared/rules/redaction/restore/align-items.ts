/** Changed items are compared each with each. */
const MAX_CHANGED = 200;

/**
 * For each edited item, the index of the original that it came from, or undefined if that cannot be told. Order alone
 * is not enough: if two payees were swapped, each would get the other's account. An unchanged item is recognised at any
 * index. A changed one must keep its position among the changed items, and resemble the original there the most.
 */
export function alignItems(edited: string[], originals: string[]): (number | undefined)[] {
  const places: (number | undefined)[] = edited.map(() => undefined);
  const originalsByText = placesByText(originals);
  for (const [text, editedPlaces] of placesByText(edited)) {
    const twins = originalsByText.get(text);
    if (twins?.length === editedPlaces.length)
      for (const [turn, at] of editedPlaces.entries()) places[at] = twins[turn];
  }

  const taken = new Set(places);
  const changed = edited.flatMap((text, at) => (places[at] === undefined ? [{ at, words: collectWords(text) }] : []));
  const left = originals.flatMap((text, at) => (taken.has(at) ? [] : [{ at, words: collectWords(text) }]));
  if (changed.length > left.length || left.length > MAX_CHANGED) return places;
  for (const [turn, { at, words }] of changed.entries()) {
    const scores = left.map((original) => countSharedWords(words, original.words));
    const best = Math.max(...scores);
    const isSoleBest = scores.indexOf(best) === scores.lastIndexOf(best);
    const match = changed.length === left.length ? turn : isSoleBest ? scores.indexOf(best) : -1;
    const place = scores[match] === best ? left[match]?.at : undefined;
    if (!taken.has(place)) places[at] = place;
    taken.add(place);
  }
  return places;
}

function placesByText(texts: string[]): Map<string, number[]> {
  const places = new Map<string, number[]>();
  for (const [at, text] of texts.entries()) {
    if (!places.get(text)?.push(at)) places.set(text, [at]);
  }
  return places;
}

/**
 * A word counts separately for each line, because a mark's context has the text before it and after it on two lines.
 */
function collectWords(text: string): Set<string> {
  return new Set(
    text.split("\n").flatMap((side, at) => (side.match(/[\p{L}\p{N}]+/gu) ?? []).map((word) => `${at}${word}`)),
  );
}

function countSharedWords(a: Set<string>, b: Set<string>): number {
  const [fewer, more] = a.size < b.size ? [a, b] : [b, a];
  let count = 0;
  for (const word of fewer) if (more.has(word)) count++;
  return count;
}
