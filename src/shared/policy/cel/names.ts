import type { ASTNode, Environment } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { foldTable } from "../table-names.ts";
import { equals, isIn, Unevaluable } from "./dialect.ts";
import type { Rewrite } from "./print.ts";

/** The names under which `args.table` and `args.path` are compared, where they have more than the one. */
export interface Spellings {
  /** Folded. */
  table?: string[];
  path?: string[];
}

type Kind = keyof Spellings;

/** The variable that holds the `Spellings`. */
export const SPELLINGS = "holdpoint_spellings";

const TEXT_TESTS: Record<string, (name: string, text: string) => boolean> = {
  startsWith: (name, text) => name.startsWith(text),
  endsWith: (name, text) => name.endsWith(text),
  contains: (name, text) => name.includes(text),
  matches: (name, pattern) => RE2JS.compile(pattern).test(name),
};

export function withNameTests(environment: Environment): Environment {
  return environment
    .registerVariable(SPELLINGS, "map<string, dyn>")
    .registerFunction("testName(dyn, string, string, dyn, dyn): bool", testName);
}

/** A test of `args.table` or `args.path` holds if it holds for any of its names, and `!=` if `==` holds for none. */
export const byAnyName: Rewrite = (node, print) => {
  const call = (test: string, name: ASTNode, other: ASTNode | undefined): string | undefined => {
    const kind = kindOf(name);
    return kind && other && `testName(${SPELLINGS}, "${kind}", "${test}", ${print(name)}, ${print(other)})`;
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
      return Object.hasOwn(TEXT_TESTS, node.args[0]) ? call(node.args[0], node.args[1], node.args[2][0]) : undefined;
    default:
      return undefined;
  }
};

/** The name that follows `args.`, if the node reads an argument. */
export function argumentIn(node: ASTNode): string[] {
  if (node.op !== "." && node.op !== ".?" && node.op !== "[]" && node.op !== "[?]") return [];
  const [target, key] = node.args;
  if (target.op !== "id" || target.args !== "args") return [];
  if (typeof key === "string") return [key];
  return key.op === "value" && typeof key.args === "string" ? [key.args] : [];
}

function kindOf(node: ASTNode): Kind | undefined {
  if (node.op === "rcall") {
    const [method, receiver] = node.args;
    if (method === "orValue") return argumentIn(receiver).find(isKind);
    return ["lowerAscii", "upperAscii", "trim"].includes(method) && kindOf(receiver) === "table" ? "table" : undefined;
  }
  return node.op === "." || node.op === "[]" ? argumentIn(node).find(isKind) : undefined;
}

function isKind(argument: string): argument is Kind {
  return argument === "table" || argument === "path";
}

function testName(all: Map<Kind, string[]>, kind: Kind, test: string, value: unknown, other: unknown): boolean {
  const spellings = all.get(kind);
  const folds = kind === "table" && spellings !== undefined;
  const fold = (item: unknown): unknown => {
    if (typeof item !== "string") return item;
    return folds ? foldTable(item) : kind === "path" ? item.normalize() : item;
  };
  const names = (spellings ?? [value]).map(fold);
  if (test === "==") return names.some((name) => equals(name, fold(other)));
  if (test === "in") {
    const items = Array.isArray(other) ? other.map(fold) : other;
    return names.some((name) => isIn(name, items));
  }
  if (typeof value !== "string" || typeof other !== "string") {
    throw new Unevaluable("a value is not of the type that it expects");
  }
  const text = folds && test === "matches" ? `(?i)${other.normalize()}` : String(fold(other));
  // `startsWith("pub")` is about the table's own name, and must not hold for all of the schema `public`.
  const hasSchema = test === "matches" ? /\\\.|\.(?![*+?{])/.test(other) : other.includes(".");
  return names
    .map(String)
    .some((name) => (!folds || hasSchema || !name.includes(".")) && TEXT_TESTS[test]?.(name, text));
}
