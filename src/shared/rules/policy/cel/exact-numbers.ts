import type { Environment } from "@marcbachmann/cel-js";
import { canonicalNumber, compareNumbers, ExactNumber } from "../../../base/exact-number.ts";
import { UnevaluableError } from "./unevaluable.ts";

type CelNumber = number | bigint | ExactNumber;

const ORDERS = { "<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1] };

/** An exact number can be compared, and made a string. Arithmetic would round it, so that cannot be evaluated. */
export function registerExactNumbers(environment: Environment): Environment {
  environment
    .registerType("ExactNumber", { ctor: ExactNumber, fields: {} })
    .registerFunction("string(ExactNumber): string", canonicalNumber)
    .registerFunction("asUsualType(dyn): dyn", (value: unknown) => (value instanceof ExactNumber ? 0 : value));
  for (const [operator, orders] of Object.entries(ORDERS)) {
    const holds = (a: CelNumber, b: CelNumber): boolean => orders.includes(compareExactly(a, b));
    environment.registerOperator(`ExactNumber ${operator} ExactNumber: bool`, holds);
    for (const other of ["int", "double"]) {
      environment.registerOperator(`ExactNumber ${operator} ${other}: bool`, holds);
      environment.registerOperator(`${other} ${operator} ExactNumber: bool`, holds);
    }
  }
  return environment;
}

/** A double may itself have been rounded, as a literal is. So it cannot be told from a number that rounds to it. */
export function compareExactly(a: CelNumber, b: CelNumber): number {
  const isTooClose = (typeof a === "number" || typeof b === "number") && Number(String(a)) === Number(String(b));
  if (isTooClose || [a, b].some((each) => typeof each === "number" && !Number.isFinite(each)))
    throw new UnevaluableError("it compares numbers that are too long to tell apart");
  return compareNumbers(new ExactNumber(String(a)), new ExactNumber(String(b)));
}
