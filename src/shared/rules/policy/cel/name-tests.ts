import type { ASTNode, Environment } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { normalizeTableName } from "../patterns/tables.ts";
import { strictEquals, strictIn } from "./environment.ts";
import type { CelRewrite } from "./print.ts";
import { UnevaluableError } from "./unevaluable.ts";

/** The further names under which `args.table` and `args.path` are compared. */
export interface TargetSpellings {
  /** Normalised with `normalizeTableName`. */
  table?: string[];
  path?: string[];
}

type TargetKind = keyof TargetSpellings;

/** The variable that holds the `TargetSpellings`. */
export const SPELLINGS_VARIABLE = "holdpoint_spellings";

const TEXT_METHODS = ["startsWith", "endsWith", "contains", "matches"];
const MAX_CACHED_PATTERNS = 1000;

export function registerNameTests(environment: Environment): Environment {
  // A search holds one pattern against every file's path.
  const patterns = new Map<string, RE2JS>();

  function holds(test: string, name: unknown, other: unknown): boolean {
    if (test === "==") return strictEquals(name, other);
    if (test === "in") return strictIn(name, other);
    if (typeof name !== "string" || typeof other !== "string") {
      throw new UnevaluableError("a value is not of the type that it expects");
    }
    if (test === "startsWith" || test === "endsWith") return name[test](other);
    if (test === "contains") return name.includes(other);
    const pattern = patterns.get(other) ?? RE2JS.compile(other);
    if (patterns.size < MAX_CACHED_PATTERNS) patterns.set(other, pattern);
    return pattern.test(name);
  }

  function testName(
    all: Map<TargetKind, string[]>,
    kind: TargetKind,
    test: string,
    value: unknown,
    other: unknown,
  ): boolean {
    const spellings = all.get(kind) ?? [];
    if (kind === "path") return [value, ...spellings].some((name) => holds(test, name, other));
    if (holds(test, value, other)) return true;
    const wanted = test === "matches" ? `(?i)${String(other).normalize()}` : mapTexts(other, normalizeTableName);
    return selectSpellings(test, other, spellings).some((name) => holds(test, name, wanted));
  }

  return environment
    .registerVariable(SPELLINGS_VARIABLE, "map<string, dyn>")
    .registerFunction("testName(dyn, string, string, dyn, dyn): bool", testName);
}

/**
 * A test of part of a table's name is about the schema only if it names one: `startsWith("pub")` must not hold for all
 * of `public`. One with no letters in it, such as `contains(".")`, is about how the argument is written.
 */
function selectSpellings(test: string, other: unknown, spellings: string[]): string[] {
  if (!TEXT_METHODS.includes(test)) return spellings;
  const text =
    test === "matches" ? String(other).replace(/\\[^.]|\[[^\]]{2,}\]|\(\?[a-z]*|\.[*+?{]/gi, "") : String(other);
  if (!/\p{L}/u.test(text)) return [];
  return text.includes(".") ? spellings : spellings.filter((name) => !name.includes("."));
}

function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  return typeof value === "string" ? change(value) : value;
}

/** A test of `args.table` or `args.path` holds if it holds for any of its names, and `!=` if `==` holds for none. */
export const rewriteNameTests: CelRewrite = (node, print) => {
  const call = (test: string, name: ASTNode, other: ASTNode | undefined): string | undefined => {
    const kind = findTargetKind(name);
    return kind && other && `testName(${SPELLINGS_VARIABLE}, "${kind}", "${test}", ${print(name)}, ${print(other)})`;
  };
  switch (node.op) {
    case "==":
    case "!=": {
      const [left, right] = node.args;
      const test = call("==", left, right) ?? call("==", right, left);
      return test && node.op === "!=" ? `(!${test})` : test;
    }
    case "in":
      return call("in", ...node.args);
    case "rcall":
      return TEXT_METHODS.includes(node.args[0]) ? call(node.args[0], node.args[1], node.args[2][0]) : undefined;
    default:
      return undefined;
  }
};

/** The name that follows `args.`, if the node reads an argument. */
export function findArgumentRead(node: ASTNode): string[] {
  return findFieldRead(node, "args");
}

export function findFieldRead(node: ASTNode, variable: string): string[] {
  if (node.op !== "." && node.op !== ".?" && node.op !== "[]" && node.op !== "[?]") return [];
  const [target, key] = node.args;
  if (target.op !== "id" || target.args !== variable) return [];
  if (typeof key === "string") return [key];
  return key.op === "value" && typeof key.args === "string" ? [key.args] : [];
}

function findTargetKind(node: ASTNode): TargetKind | undefined {
  if (node.op === "rcall") {
    const [method, receiver] = node.args;
    if (method === "orValue") return findArgumentRead(receiver).find(isKind);
    return ["lowerAscii", "upperAscii", "trim"].includes(method) && findTargetKind(receiver) === "table"
      ? "table"
      : undefined;
  }
  return node.op === "." || node.op === "[]" ? findArgumentRead(node).find(isKind) : undefined;
}

function isKind(argument: string): argument is TargetKind {
  return argument === "table" || argument === "path";
}
