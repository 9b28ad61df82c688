import { MAX_DEPTH } from "../../shared/base/json.ts";
import { clip } from "../../shared/base/text/clip.ts";
import {
  formatListGap,
  type JsonSource,
  type MemberPair,
  pairMembers,
  readJsonSource,
} from "../../shared/base/text/json-differences.ts";
import { findTextDifferences, type Range } from "../../shared/base/text/text-differences.ts";
import { formatCount } from "../../shared/base/text/wording.ts";

/*
 * A card masks a value first, and only then cuts it to the part that changed. So a value that is too long to store keeps
 * what masking goes by: JSON keeps the keys above each change, and text keeps its start and much around each change.
 */

type Pair = [before: string, after: string];

/** Values up to this length are kept whole. */
const WHOLE = 16_000;
/** More than a private key is long, so that a change inside one is still known to be part of it. */
const MARGIN = 4000;
const MAX_TEXT_CHANGES = 12;
const MAX_JSON_CHANGES = 50;
/** An object keeps a few short values beside a changed one, as in `{"name": "DB_PASSWORD", "value": …}`. */
const NEIGHBOURS = { count: 20, length: 100 };

/** Two long values, without most of what they have in common. They still differ wherever they did. */
export function shortenChangedValue(before: string, after: string): Pair {
  if (Math.max(before.length, after.length) <= WHOLE) return [before, after];
  const [old, now] = [readJsonSource(before), readJsonSource(after)];
  const pairs = pairMembers(old, now);
  const left = { changes: MAX_JSON_CHANGES, characters: 8 * WHOLE };
  const json = pairs && shortenMembers(pairs, old?.node.type === "array", left, 0);
  // JSON that differs only in its white space, or in the order of its keys, is compared as text.
  return json && json[0] !== json[1] ? json : shortenText(before, after);
}

function shortenText(before: string, after: string): Pair {
  const all = findTextDifferences(before, after);
  const kept = all.slice(0, MAX_TEXT_CHANGES);
  let [old, now, at] = ["", "", 0];
  for (const difference of kept) {
    const common = shortenMiddle(before, { start: at, end: difference.before.start });
    old += common + shortenMiddle(before, difference.before);
    now += common + shortenMiddle(after, difference.after);
    at = difference.before.end;
  }
  const rest = clip(before.slice(at, all[kept.length]?.before.start), MARGIN);
  const more = all.length > kept.length ? ` ⟨and ${formatCount(all.length - kept.length, "more change")}⟩` : "";
  return [old + rest, now + rest + more];
}

/** Cuts at line ends where there are any, so that the rows of a table stay under their header. */
function shortenMiddle(text: string, { start, end }: Range): string {
  const whole = text.slice(start, end);
  if (whole.length <= 3 * MARGIN) return whole;
  const slack = MARGIN / 2;
  const headEnd = whole.slice(MARGIN, MARGIN + slack).search(/\r?\n/);
  const tail = whole.slice(-MARGIN - slack);
  const tailStart = tail.lastIndexOf("\n", slack);
  return `${whole.slice(0, MARGIN + Math.max(0, headEnd))}…${tail.slice(tailStart < 0 ? slack : tailStart)}`;
}

interface Allowance {
  changes: number;
  characters: number;
}

function shortenJson({ before, after }: MemberPair, left: Allowance, depth: number): Pair {
  if (!before || !after) return spend(left, [shortenLeaf(before), shortenLeaf(after)]);
  const pairs = depth < MAX_DEPTH ? pairMembers(before, after) : undefined;
  if (!pairs) return spend(left, shortenLeaves(before, after));
  return shortenMembers(pairs, before.node.type === "array", left, depth);
}

function shortenMembers(pairs: MemberPair[], isList: boolean, left: Allowance, depth: number): Pair {
  const [old, now]: [string[], string[]] = [[], []];
  let [gap, neighbours, skipped] = [0, 0, 0];
  for (const pair of pairs) {
    const name = isList ? "" : `${JSON.stringify(pair.key)}:`;
    const [oldText = "", newText = ""] = [pair.before?.text, pair.after?.text];
    if (oldText !== newText && (left.changes <= 0 || left.characters <= 0)) {
      skipped++;
      continue;
    }
    const [from, to] = oldText === newText ? [oldText, newText] : shortenJson(pair, left, depth + 1);
    if (from !== to) {
      if (gap > 0) for (const side of [old, now]) side.push(formatListGap(gap));
      gap = 0;
      if (from) old.push(name + from);
      if (to) now.push(name + to);
    } else if (isList) gap++;
    else if (name.length + from.length <= NEIGHBOURS.length && neighbours++ < NEIGHBOURS.count)
      for (const side of [old, now]) side.push(name + from);
  }
  if (skipped > 0) now.push(`${isList ? "" : '"…":'}"⟨and ${formatCount(skipped, "more change")}⟩"`);
  const close = (members: string[]): string => (isList ? `[${members.join()}]` : `{${members.join()}}`);
  return [close(old), close(now)];
}

function spend(left: Allowance, pair: Pair): Pair {
  left.changes--;
  left.characters -= pair[0].length + pair[1].length;
  return pair;
}

function shortenLeaves(before: JsonSource, after: JsonSource): Pair {
  if (Math.max(before.text.length, after.text.length) <= WHOLE) return [before.text, after.text];
  const text = ({ node, text }: JsonSource): string => (node.type === "string" ? (node.value as string) : text);
  const shorten = before.node.type === "string" ? shortenChangedValue : shortenText;
  const [old, now] = shorten(text(before), text(after));
  return [JSON.stringify(old), JSON.stringify(now)];
}

/** Empty where there is no value. */
function shortenLeaf(source: JsonSource | undefined): string {
  if (!source || source.text.length <= WHOLE) return source?.text ?? "";
  return JSON.stringify(clip(source.node.type === "string" ? (source.node.value as string) : source.text, MARGIN));
}
