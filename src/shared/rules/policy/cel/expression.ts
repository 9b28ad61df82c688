import { type ASTNode, type Environment, EvaluationError } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { errorMessage } from "../../../base/errors.ts";
import type { Json, JsonObject } from "../../../base/json.ts";
import { fromCel, rewriteStrictly, UnevaluableError } from "./environment.ts";
import { findArgumentRead, rewriteNameTests, SPELLINGS_VARIABLE, type TargetSpellings } from "./name-tests.ts";
import { listCelNodes, printCel } from "./print.ts";
import { canBeSlow, evaluateWithTimeLimit } from "./time-limit.ts";

/** An expression cannot be evaluated if it reads a variable that is left out here. */
interface CelVariables {
  tool?: string;
  args?: JsonObject;
  spellings?: TargetSpellings;
}

export interface CelExpression {
  /** The expression, printed in canonical form. */
  text: string;
  /** As far as it is known without arguments: `bool`, `dyn`, … */
  type: string;
  /** The names that follow `args.` */
  reads: string[];
  /** The strings that the expression compares an argument with, by equality or by `startsWith`. */
  findComparedPrefixes(argument: string): string[];
  /** A fault is a clause, such as "args.amount is missing". It never quotes a value. */
  evaluate(variables: CelVariables): { value: Json } | { fault: string };
}

type CompileResult = { expression: CelExpression } | { fault: string; remedy: string };

export function compileExpression(environment: Environment, source: string): CompileResult {
  try {
    const written = environment.parse(source);
    const { error, type = "dyn" } = written.check();
    if (error) throw error;
    const nodes = listCelNodes(written.ast);
    const badPattern = nodes.map(patternFault).find(Boolean);
    if (badPattern) return { fault: badPattern, remedy: "write it in RE2 syntax, which has no look-around" };
    const program = environment.parse(
      printCel(written.ast, (node, print) => rewriteNameTests(node, print) ?? rewriteStrictly(node, print)),
    );
    const slow = nodes.some(canBeSlow);
    const evaluate: CelExpression["evaluate"] = ({ tool, args, spellings = {} }) => {
      const others = { tool, [SPELLINGS_VARIABLE]: new Map(Object.entries(spellings)) };
      try {
        return {
          value: evaluateWithTimeLimit(args, slow, (converted) => fromCel(program({ ...others, args: converted }))),
        };
      } catch (thrown) {
        return { fault: whyUnevaluable(thrown) };
      }
    };
    const reads = [...new Set(nodes.flatMap(findArgumentRead))];
    const findComparedPrefixes = (argument: string): string[] =>
      nodes.flatMap((node) => findPrefixesInNode(node, argument));
    return { expression: { text: printCel(written.ast), type, reads, findComparedPrefixes, evaluate } };
  } catch (error) {
    const [fault = ""] = errorMessage(error).split("\n");
    return { fault, remedy: suggestRemedy(source, fault) };
  }
}

function findPrefixesInNode(node: ASTNode, argument: string): string[] {
  const sides =
    node.op === "rcall" && node.args[0] === "startsWith"
      ? [node.args[1], ...node.args[2]]
      : node.op === "==" || node.op === "!="
        ? node.args
        : node.op === "in" && node.args[1].op === "list"
          ? [node.args[0], ...node.args[1].args]
          : [];
  if (!sides.flatMap(findArgumentRead).includes(argument)) return [];
  return sides.flatMap((side) => (side.op === "value" && typeof side.args === "string" ? [side.args] : []));
}

function patternFault(node: ASTNode): string | undefined {
  const pattern = node.op === "rcall" && node.args[0] === "matches" ? node.args[2][0] : undefined;
  if (pattern?.op !== "value" || typeof pattern.args !== "string") return undefined;
  try {
    RE2JS.compile(pattern.args);
    return undefined;
  } catch (error) {
    return errorMessage(error);
  }
}

function suggestRemedy(source: string, fault: string): string {
  const variable = /^Unknown variable: (\w+)/.exec(fault)?.[1];
  if (variable && /^(true|false|null)$/i.test(variable)) return `write ${variable.toLowerCase()}`;
  if (variable && /^args?$|^arguments$|^params$/i.test(variable)) return "the arguments are called args";
  if (variable) return `write args.${variable} for an argument, or "${variable}" for text`;
  if (/^Exceeded|call stack/.test(fault)) return "shorten it, or split it over several rules";
  if (/[“”„‘’]/.test(source)) return "replace the curly quotes with straight ones";
  if (/escape/i.test(fault)) return String.raw`put an r before a string that has backslashes: r"\.csv$"`;
  const code = source.replace(/"[^"]*"|'[^']*'/g, '""');
  if (/\b(and|or|not)\b/i.test(code)) return "write &&, || and ! for and, or and not";
  if (/(?<![=!<>])=(?!=)|===/.test(code)) return "compare with ==";
  return 'write it like args.amount > 100 && args.path.startsWith("tmp/")';
}

// The library's own messages quote values, and a reason ends up on cards and in the audit trail.
function whyUnevaluable(error: unknown): string {
  if (error instanceof UnevaluableError) return error.message;
  if (!(error instanceof EvaluationError)) return "it cannot work with these arguments";
  const { code, node } = error;
  if (code === "no_such_key" && node?.op) return `${printCel(node as ASTNode)} is missing`;
  return /overload|operand|condition_type|comprehension_range/.test(code)
    ? "a value is not of the type that it expects"
    : "it cannot work with these arguments";
}
