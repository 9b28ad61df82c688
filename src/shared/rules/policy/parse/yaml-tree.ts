import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import type { Json } from "../../../base/json.ts";
import type { PolicyDiagnostics } from "./diagnostics.ts";
import { MAX_YAML_DEPTH, parseYamlDocument } from "./yaml-syntax.ts";

/** Characters, with every alias written out. */
const MAX_EXPANDED_SIZE = 4 * 1024 * 1024;

/** A value in the file, with its aliases resolved. `faulty` has been reported already. */
export type YamlNode = { line: number } & (
  | { type: "scalar"; value: string | number | boolean | null; text: string; quoted: boolean; comment?: string }
  | { type: "list"; items: YamlNode[] }
  | { type: "map"; entries: YamlEntry[] }
  | { type: "faulty" }
);

export interface YamlEntry {
  key: string;
  line: number;
  node: YamlNode;
  /** It came through `<<`, so an entry before it with the same key wins. */
  merged?: boolean;
}

class AliasLimitError extends Error {}

export function parseYamlTree(text: string, diagnostics: PolicyDiagnostics): YamlNode | undefined {
  const lines = new LineCounter();
  const document = parseYamlDocument(text, lines, diagnostics);
  if (!document) return undefined;
  const anchors = new Map<string, { node: YamlNode; size: number; height: number }>();
  let size = 0;
  let deepest = 0;

  function faulty(line: number, what: string, remedy: string): YamlNode {
    diagnostics.fault(line, what, remedy);
    return { type: "faulty", line };
  }

  function read(source: ParsedNode | null, outerLine: number, depth: number): YamlNode {
    if (!source) return { type: "scalar", line: outerLine, value: null, text: "", quoted: false };
    const { line } = lines.linePos(source.range[0]);
    if (isAlias(source)) return readAlias(source.source, line, depth);
    // YAML would drop the first word of `when: !args.force && …`, and with it the negation.
    if (source.tag) return faulty(line, "a value that starts with ! needs quotes", "put all of it in single quotes");
    const before = { size, deepest };
    deepest = depth;
    size += 1 + (isScalar(source) ? source.source.length : 0);
    const node: YamlNode = isSeq(source)
      ? { type: "list", line, items: source.items.map((item) => read(item, line, depth + 1)) }
      : isMap(source)
        ? readMap(source, line, depth + 1)
        : readScalar(source, line);
    if (source.anchor) anchors.set(source.anchor, { node, size: size - before.size, height: deepest - depth });
    deepest = Math.max(deepest, before.deepest);
    return node;
  }

  function readAlias(name: string, line: number, depth: number): YamlNode {
    const anchor = anchors.get(name);
    if (!anchor)
      return faulty(line, "a value that starts with * needs quotes, unless it is an alias", `write "*${name}"`);
    size += anchor.size;
    deepest = Math.max(deepest, depth + anchor.height);
    if (size <= MAX_EXPANDED_SIZE && deepest <= MAX_YAML_DEPTH) return anchor.node;
    diagnostics.fault(line, "the aliases make the policy too large or too deep", "use groups and globs instead");
    throw new AliasLimitError();
  }

  function readMap(source: YAMLMap.Parsed, line: number, depth: number): YamlNode {
    const own: YamlEntry[] = [];
    const merged: YamlEntry[] = [];
    for (const pair of source.items) {
      const key = read(pair.key, line, depth);
      if (key.type === "faulty") continue;
      if (key.type !== "scalar") return faulty(line, "a value that starts with {{ needs quotes", 'write "{{ … }}"');
      const node = read(pair.value, key.line, depth);
      const bases = node.type === "list" ? node.items : [node];
      if (key.text === "<<" && bases.every((base) => base.type === "map")) {
        for (const entry of bases.flatMap(({ entries }) => entries)) merged.push({ ...entry, merged: true });
      } else {
        own.push({ key: key.text.trim(), line: key.line, node });
      }
    }
    return { type: "map", line, entries: [...own, ...merged] };
  }

  try {
    return read(document.contents, 1, 0);
  } catch (error) {
    if (error instanceof AliasLimitError) return undefined;
    throw error;
  }
}

function readScalar({ value, source, type, comment }: Scalar.Parsed, line: number): YamlNode {
  const curled = type === "PLAIN" ? /^[“”„]([^“”„]*)[“”]$|^[‘’]([^‘’]*)[‘’]$/.exec(source) : null;
  const text = curled?.[1] ?? curled?.[2] ?? source;
  const isTyped = value === null || typeof value === "boolean" || (typeof value === "number" && Number.isFinite(value));
  const quoted = type !== "PLAIN" || curled !== null;
  return { type: "scalar", line, value: isTyped ? value : text, text, quoted, comment: comment ?? undefined };
}

export function nodeToJson(node: YamlNode): Json {
  switch (node.type) {
    case "scalar":
      return node.value;
    case "list":
      return node.items.map(nodeToJson);
    case "map":
      return Object.fromEntries(node.entries.map(({ key, node }) => [key, nodeToJson(node)]));
    case "faulty":
      return null;
  }
}

export function isEmptyNode(node: YamlNode): boolean {
  return node.type === "scalar" && node.value === null;
}

export function isFaultyNode(node: YamlNode): boolean {
  return node.type === "faulty" || (node.type === "list" && node.items.some(isFaultyNode));
}
