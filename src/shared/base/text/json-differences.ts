import { diffArrays } from "diff/lib/diff/array.js";
import { type Node, parseTree } from "jsonc-parser";
import { MAX_DEPTH, parseJson } from "../json.ts";

/** A value in a JSON text. `text` is as it was written, so that no digit of a long number is lost. */
export interface JsonSource {
  text: string;
  node: Node;
  document: string;
}

/** What two objects hold under one key, or two lists at one place. A side that lacks it is undefined. */
export interface MemberPair {
  key: string | number;
  before?: JsonSource;
  after?: JsonSource;
}

export interface JsonDifference extends Omit<MemberPair, "key"> {
  path: MemberPair["key"][];
}

const MAX_LIST_EDITS = 200;

/** Stands in a list for items that were left out, so that the later ones keep their numbers. */
export function formatListGap(items: number): string {
  return `{"…":${items}}`;
}

/** Undefined unless the text is a JSON object or list. */
export function readJsonSource(document: string): JsonSource | undefined {
  if (!/^\s*[[{]/.test(document) || parseJson(document) === undefined) return undefined;
  try {
    const node = parseTree(document);
    return node && sourceOf(node, document);
  } catch {
    // It is nested deeper than the stack.
    return undefined;
  }
}

/** The innermost values that differ. White space and the order of keys are no difference. */
export function findJsonDifferences(
  before: JsonSource | undefined,
  after: JsonSource | undefined,
  path: JsonDifference["path"] = [],
): JsonDifference[] {
  if (before?.text === after?.text) return [];
  const pairs = path.length < MAX_DEPTH ? pairMembers(before, after) : undefined;
  if (!pairs) return [{ path, before, after }];
  return pairs.flatMap((pair) => findJsonDifferences(pair.before, pair.after, [...path, pair.key]));
}

/** Undefined unless both are lists, or both are objects that have no key twice. */
export function pairMembers(before: JsonSource | undefined, after: JsonSource | undefined): MemberPair[] | undefined {
  if (!before || !after || before.node.type !== after.node.type) return undefined;
  if (before.node.type === "array") return pairItems(listItems(before), listItems(after));
  const [old, now] = [readProperties(before), readProperties(after)];
  if (!old || !now) return undefined;
  return [...new Set([...old.keys(), ...now.keys()])].map((key) => ({
    key,
    before: old.get(key),
    after: now.get(key),
  }));
}

function sourceOf(node: Node, document: string): JsonSource {
  return { node, document, text: document.slice(node.offset, node.offset + node.length) };
}

function listItems({ node, document }: JsonSource): JsonSource[] {
  return (node.children ?? []).map((item) => sourceOf(item, document));
}

function readProperties({ node, document }: JsonSource): Map<string, JsonSource> | undefined {
  if (node.type !== "object") return undefined;
  const properties = new Map<string, JsonSource>();
  for (const { children: [key, value] = [] } of node.children ?? []) {
    if (key && value) properties.set(key.value as string, sourceOf(value, document));
  }
  return properties.size === (node.children?.length ?? 0) ? properties : undefined;
}

/** An item that is put in or taken out does not make all the later ones differ. */
function pairItems(before: JsonSource[], after: JsonSource[]): MemberPair[] {
  const texts = (items: JsonSource[]): string[] => items.map(({ text }) => text);
  const runs =
    before.length === after.length
      ? undefined
      : diffArrays(texts(before), texts(after), { maxEditLength: MAX_LIST_EDITS });
  const pairs: MemberPair[] = [];
  const [old, now] = [createCursor(before), createCursor(after)];
  const take = (removed: number, added: number): void => {
    for (let at = 0; at < Math.max(removed, added); at++) {
      const key = at < added ? now.place() : old.place();
      pairs.push({ key, before: at < removed ? old.next() : undefined, after: at < added ? now.next() : undefined });
    }
  };
  if (!runs) take(before.length, after.length);
  for (const [at, { added, removed, count }] of (runs ?? []).entries()) {
    if (removed) take(count, runs?.[at + 1]?.added ? (runs[at + 1]?.count ?? 0) : 0);
    else if (!added) take(count, count);
    else if (!runs?.[at - 1]?.removed) take(0, count);
  }
  return pairs;
}

function createCursor(items: JsonSource[]): { place(): number; next(): JsonSource | undefined } {
  let [at, place] = [0, 0];
  return {
    place: () => place,
    next() {
      const item = items[at++];
      place += Number(/^\{"…":(\d+)\}$/.exec(item?.text ?? "")?.[1] ?? 1);
      return item;
    },
  };
}
