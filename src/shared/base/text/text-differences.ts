export interface Range {
  start: number;
  end: number;
}

/** A stretch of the old text, and the stretch of the new one that takes its place. Either may be empty. */
export interface TextDifference {
  before: Range;
  after: Range;
}

/** Equal text of this length separates two differences. */
const ANCHOR = 32;
const ANCHOR_PLACES = [1 / 2, 1 / 4, 3 / 4, 1 / 8, 7 / 8, 1 / 32, 31 / 32];
const MAX_SPLITS = 200;

/**
 * Where two texts differ, in order. All that lies between the differences is equal. They are not always the shortest,
 * but take milliseconds to find in megabytes with no line end, where a true diff takes seconds or gives up.
 */
export function findTextDifferences(before: string, after: string): TextDifference[] {
  const found: TextDifference[] = [];
  const queue = [{ before: { start: 0, end: before.length }, after: { start: 0, end: after.length } }];
  let splits = 0;
  for (const { before: old, after: now } of queue) {
    const hasBoth = (): boolean => old.start < old.end && now.start < now.end;
    for (; hasBoth() && before.charCodeAt(old.start) === after.charCodeAt(now.start); now.start++) old.start++;
    for (; hasBoth() && before.charCodeAt(old.end - 1) === after.charCodeAt(now.end - 1); now.end--) old.end--;
    if (old.start === old.end && now.start === now.end) continue;
    const anchor = splits < MAX_SPLITS && findAnchor(before.slice(old.start, old.end), after.slice(now.start, now.end));
    if (!anchor) {
      found.push({ before: old, after: now });
      continue;
    }
    splits++;
    const [inOld, inNew] = [old.start + anchor.before, now.start + anchor.after];
    queue.push(
      { before: { start: old.start, end: inOld }, after: { start: now.start, end: inNew } },
      { before: { start: inOld + ANCHOR, end: old.end }, after: { start: inNew + ANCHOR, end: now.end } },
    );
  }
  return found.sort((a, b) => a.before.start - b.before.start);
}

/** A piece that both texts hold, as near to the same place as it occurs. */
function findAnchor(before: string, after: string): { before: number; after: number } | undefined {
  if (after.length < before.length) {
    const swapped = findAnchor(after, before);
    return swapped && { before: swapped.after, after: swapped.before };
  }
  for (const share of before.length < ANCHOR ? [] : ANCHOR_PLACES) {
    const at = Math.floor((before.length - ANCHOR) * share);
    const piece = before.slice(at, at + ANCHOR);
    const places = [after.indexOf(piece, at), after.lastIndexOf(piece, at)].filter((place) => place >= 0);
    const [nearest] = places.sort((a, b) => Math.abs(a - at) - Math.abs(b - at));
    if (nearest !== undefined) return { before: at, after: nearest };
  }
  return undefined;
}
