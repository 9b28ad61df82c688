import type { z } from "zod";
import { findNearestWord, type PolicyDiagnostics, quote, type SourceLocation } from "./diagnostics.ts";
import { isEmptyNode, isFaultyNode, nodeToJson, type YamlEntry, type YamlNode } from "./yaml-tree.ts";

/** For each key, the words that people tend to write in its place. */
const KEY_SYNONYMS: Record<string, string[]> = {
  tool: ["action", "name", "toolname", "match", "pattern"],
  when: ["if", "condition", "conditions", "where"],
  tables: ["relations"],
  paths: ["file", "files", "folder", "folders", "directory", "directories"],
  commands: ["cmd", "cmds", "shell", "programs"],
  deny: ["block", "forbid", "reject"],
  auto_approve: ["allow", "approve"],
  require_approval: ["approval", "gate"],
  min_approvals: ["quorum", "approvals", "requiredapprovals"],
  risk_level: ["risk", "severity"],
  redact_fields: ["redact", "mask", "hide"],
  remind_after: ["remind", "reminder"],
  timeout: ["expiresin", "timeoutseconds", "defaulttimeout"],
  default_timeout: ["timeout"],
  approvers: ["defaultapprovers", "reviewers"],
  rules: ["policies", "tools"],
  args: ["arguments"],
};

/** One of a list of names, and where it is written. */
export interface LocatedName {
  text: string;
  place: SourceLocation;
}

/** A map of settings, read key by key, so that a fault in one does not hide the faults in the others. */
export class PolicySection<Shape extends z.ZodRawShape> {
  readonly line: number;
  readonly #shape: Shape;
  readonly #diagnostics: PolicyDiagnostics;
  readonly #entries = new Map<string, YamlEntry>();

  constructor(
    format: { shape: Shape },
    node: YamlNode & { type: "map" },
    diagnostics: PolicyDiagnostics,
    misplaced?: MisplacedKeys,
  ) {
    this.line = node.line;
    this.#shape = format.shape;
    this.#diagnostics = diagnostics;
    const keys = Object.keys(format.shape);
    for (const entry of dropDuplicateKeys(node.entries, diagnostics, normalizeKey)) {
      const key = keys.find((known) => normalizeKey(known) === normalizeKey(entry.key));
      if (key) this.#entries.set(key, entry);
      else diagnostics.fault(entry.line, `unknown key ${quote(entry.key)}`, suggestKey(entry.key, keys, misplaced));
    }
  }

  has(key: keyof Shape & string): boolean {
    return this.#entries.has(key);
  }

  lineOf(key: keyof Shape & string): number {
    return this.#entries.get(key)?.line ?? this.line;
  }

  node(key: keyof Shape & string): YamlNode | undefined {
    return this.#entries.get(key)?.node;
  }

  /** Undefined where the key is absent, or its value is at fault. */
  get<Key extends keyof Shape & string>(key: Key): z.output<Shape[Key]> | undefined {
    const entry = this.#entries.get(key);
    const schema = this.#shape[key] as unknown as z.ZodType<z.output<Shape[Key]>>;
    return entry && parseEntryValue({ ...entry, key }, schema, this.#diagnostics);
  }

  names(key: keyof Shape & string): LocatedName[] | undefined {
    const node = this.node(key);
    return node && this.get(key) !== undefined ? listNames(node) : undefined;
  }
}

/** Keys that belong to another section, and what to say about them. */
interface MisplacedKeys {
  keys: string[];
  remedy: string;
}

export function parseEntryValue<T>(
  { key, line, node }: YamlEntry,
  schema: z.ZodType<T>,
  diagnostics: PolicyDiagnostics,
): T | undefined {
  if (isFaultyNode(node)) return undefined;
  const result = schema.safeParse(nodeToJson(node));
  if (result.success) return result.data;
  const what = isEmptyNode(node) ? `${key} has no value` : `${key} cannot be ${describeNode(node)}`;
  return diagnostics.fault(line, what, result.error.issues[0]?.message ?? "correct it");
}

/** `node` if it is a map. Otherwise a fault, with `example` of what `subject` should look like. */
export function expectMap(
  node: YamlNode,
  subject: string,
  example: string,
  diagnostics: PolicyDiagnostics,
): (YamlNode & { type: "map" }) | undefined {
  if (node.type === "map") return node;
  if (node.type === "faulty") return undefined;
  return diagnostics.fault(
    node.line,
    `${subject} cannot be ${isEmptyNode(node) ? "empty" : describeNode(node)}`,
    `write ${example}`,
  );
}

/** A list, one name, or names with commas between them. */
export function listNames(node: YamlNode): LocatedName[] {
  if (node.type === "list") return node.items.flatMap(listNames);
  const texts = node.type === "scalar" ? node.text.split(/[,\n]/).map((text) => text.trim()) : [];
  return texts.filter(Boolean).map((text) => ({ text, place: node.line }));
}

/** Drops each entry whose key, normalised by `spelling`, was already used, and reports it. */
export function dropDuplicateKeys(
  entries: YamlEntry[],
  diagnostics: PolicyDiagnostics,
  spelling = (key: string): string => key,
): YamlEntry[] {
  const firsts = new Map<string, YamlEntry>();
  for (const entry of entries) {
    const first = firsts.get(spelling(entry.key));
    if (!first) firsts.set(spelling(entry.key), entry);
    else if (!entry.merged) {
      const remedy = normalizeKey(entry.key) === "tool" ? 'start each rule with "- "' : "keep one of them";
      diagnostics.fault(entry.line, `${quote(entry.key)} is already set on line ${first.line}`, remedy);
    }
  }
  return [...firsts.values()];
}

/** `Require-Approval` and `requireApproval` are `require_approval`. */
function normalizeKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, "");
}

function suggestKey(key: string, keys: string[], misplaced?: MisplacedKeys): string {
  if (/[“”„‘’]/.test(key)) return "replace the curly quotes with straight ones";
  if (key.includes(":")) return "put a space after the colon";
  if (/^(description|comment|note|reason|remark)s?$/i.test(key)) return "write remarks as # comments";
  const meant = keys.find((known) => KEY_SYNONYMS[known]?.includes(normalizeKey(key)));
  if (!meant && misplaced?.keys.some((other) => normalizeKey(other) === normalizeKey(key))) return misplaced.remedy;
  const near = meant ?? findNearestWord(key, keys);
  return near ? `did you mean ${near}?` : `the keys here are ${keys.filter((known) => known !== "$schema").join(", ")}`;
}

function describeNode(node: YamlNode): string {
  if (node.type === "scalar") return quote(node.text);
  if (node.type !== "list") return "a map";
  return node.items.length === 0 ? "an empty list" : "this list";
}
