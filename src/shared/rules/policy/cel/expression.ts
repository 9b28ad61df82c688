import { type ASTNode, type Environment, EvaluationError } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { errorMessage } from "../../../base/errors.ts";
import type { Json, JsonObject } from "../../../base/json.ts";
import type { EffectSummary } from "../../calls/effect-summary.ts";
import { EFFECT_FIELDS, effectToCel } from "./effect-variable.ts";
import { fromCel, rewriteStrictly, withUnknownKeys } from "./environment.ts";
import {
  findArgumentRead,
  findFieldRead,
  rewriteNameTests,
  SPELLINGS_VARIABLE,
  type TargetSpellings,
} from "./name-tests.ts";
import { listCelNodes, printCel } from "./print.ts";
import { canBeSlow, evaluateWithTimeLimit } from "./time-limit.ts";
import { UnevaluableError } from "./unevaluable.ts";
import {
  listUnicodeForms,
  normalizeArguments,
  normalizeText,
  rewriteLiterals,
  type UnicodeForm,
} from "./unicode-forms.ts";

/** An expression cannot be evaluated if it reads a variable that is left out here. */
interface CelVariables {
  tool?: string;
  args?: JsonObject;
  unknownArgs?: string[];
  effect?: EffectSummary;
  spellings?: TargetSpellings;
}

export interface CelExpression {
  /** The expression, printed in canonical form. */
  text: string;
  /** As far as it is known without arguments: `bool`, `dyn`, … */
  type: string;
  /** The names that follow `args.` */
  reads: string[];
  /** The names that follow `effect.`, or undefined if the expression has no use for the effect. */
  effectReads: string[] | undefined;
  /** The strings that the expression compares an argument with, by equality or by `startsWith`. */
  findComparedPrefixes(argument: string): string[];
  evaluate(variables: CelVariables): CelResult;
  /** For a condition. It cannot be evaluated if its result depends on the form in which accented letters are stored. */
  evaluateInEveryForm(variables: CelVariables): CelResult;
}

/** A fault is a clause, such as "args.amount is missing". It never quotes a value. */
type CelResult = { value: Json } | { fault: string };

type CelProgram = ReturnType<Environment["parse"]>;

type CompileResult = { expression: CelExpression } | { fault: string; remedy: string };

export function compileExpression(environment: Environment, source: string): CompileResult {
  try {
    const written = environment.parse(source);
    const { error, type = "dyn" } = written.check();
    if (error) throw error;
    const nodes = listCelNodes(written.ast);
    const badPattern = nodes.map(patternFault).find(Boolean);
    if (badPattern) return { fault: badPattern, remedy: "write it in RE2 syntax, which has no look-around" };
    const reads = [...new Set(nodes.flatMap(findArgumentRead))];
    const effectReads = usesEffect(nodes) ? nodes.flatMap((node) => findFieldRead(node, "effect")) : undefined;
    const findComparedPrefixes = (argument: string): string[] =>
      nodes.flatMap((node) => findPrefixesInNode(node, argument));
    const evaluators = createEvaluators(environment, written.ast, listUnicodeForms(nodes, reads.includes("path")));
    return {
      expression: { text: printCel(written.ast), type, reads, effectReads, findComparedPrefixes, ...evaluators },
    };
  } catch (error) {
    const [fault = ""] = errorMessage(error).split("\n");
    return { fault, remedy: suggestRemedy(source, fault) };
  }
}

/** A loop may have a variable of that name too, as in `args.list.all(effect, …)`. */
function usesEffect(nodes: ASTNode[]): boolean {
  const isEffect = (node: ASTNode | undefined): boolean => node?.op === "id" && node.args === "effect";
  return nodes.some(isEffect) && !nodes.some((node) => node.op === "rcall" && isEffect(node.args[2][0]));
}

function createEvaluators(
  environment: Environment,
  ast: ASTNode,
  forms: UnicodeForm[],
): Pick<CelExpression, "evaluate" | "evaluateInEveryForm"> {
  const slow = listCelNodes(ast).some(canBeSlow);
  const printIn = (form: UnicodeForm): string =>
    printCel(
      ast,
      (node, print) =>
        rewriteLiterals(form)(node, print) ?? rewriteNameTests(node, print) ?? rewriteStrictly(node, print),
    );
  const source = printIn("as written");
  const asWritten = environment.parse(source);
  const programs = forms.map((form) => {
    const text = printIn(form);
    return { form, program: text === source ? asWritten : environment.parse(text) };
  });

  function run(program: CelProgram, { tool, args, unknownArgs, effect, spellings = {} }: CelVariables): Json {
    const names = new Map(Object.entries(spellings));
    return evaluateWithTimeLimit(args, slow, (converted) => {
      const given =
        unknownArgs && converted instanceof Map ? withUnknownKeys("args", converted, unknownArgs) : converted;
      return fromCel(program({ tool, args: given, effect: effectToCel(effect), [SPELLINGS_VARIABLE]: names }));
    });
  }

  function runInEveryForm(variables: CelVariables): Json {
    let last: { program: CelProgram; args: JsonObject | undefined; value: Json } | undefined;
    for (const { form, program } of programs) {
      const args = variables.args && normalizeArguments(variables.args, form);
      const links = variables.spellings?.path?.map((link) => normalizeText(link, form));
      if (last?.program === program && last.args === args && !links) continue;
      const spellings = links ? { ...variables.spellings, path: links } : variables.spellings;
      const value = run(program, { ...variables, args, spellings });
      if (typeof value !== "boolean") return value;
      if (last && last.value !== value) throw new UnevaluableError("it depends on how accented letters are stored");
      last = { program, args, value };
    }
    return last?.value ?? null;
  }

  return {
    evaluate: (variables) => toResult(() => run(asWritten, variables)),
    evaluateInEveryForm: (variables) => toResult(() => runInEveryForm(variables)),
  };
}

function toResult(evaluate: () => Json): CelResult {
  try {
    return { value: evaluate() };
  } catch (thrown) {
    return { fault: whyUnevaluable(thrown) };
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
  if (variable && EFFECT_FIELDS.includes(variable))
    return `write effect.${variable}, or args.${variable} for an argument`;
  if (variable && /^effects?$/i.test(variable)) return "what the call changes is called effect";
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
