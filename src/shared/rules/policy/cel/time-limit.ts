import type { ASTNode } from "@marcbachmann/cel-js";
import type { Json, JsonObject } from "../../../base/json.ts";
import { withinTime } from "../../../base/time-limit.ts";
import { toCel } from "./environment.ts";
import { UnevaluableError } from "./unevaluable.ts";

const LIMIT_MS = 1_000;
/** The limit for further conditions, once one has run out of time on the same arguments. */
const LATER_LIMIT_MS = 20;
/** Arguments up to this length cannot make a condition slow, so they are evaluated without the costly time limit. */
const SHORT_CHARACTERS = 500;
const LOOPS = ["all", "exists", "exists_one", "map", "filter", "matches"];

interface PreparedArguments {
  converted: unknown;
  /** Set once a condition that can be slow has met them. */
  limitMs?: number;
}

/** Every rule of a policy reads the same arguments, which are converted once. */
const prepared = new WeakMap<JsonObject, PreparedArguments>();

export function canBeSlow(node: ASTNode): boolean {
  return node.op === "rcall" && LOOPS.includes(node.args[0]);
}

/**
 * Runs a condition on a call's arguments. If it takes too long it counts as unevaluable, so the stricter result
 * applies.
 */
export function evaluateWithTimeLimit(
  args: JsonObject | undefined,
  slow: boolean,
  run: (converted: unknown) => Json,
): Json {
  if (!args) return run(undefined);
  const input = prepared.get(args) ?? prepare(args);
  if (!slow) return run(input.converted);
  input.limitMs ??= JSON.stringify(args).length <= SHORT_CHARACTERS ? Infinity : LIMIT_MS;
  if (input.limitMs === Infinity) return run(input.converted);
  const result = withinTime(input.limitMs, () => ({ value: run(input.converted) }));
  if (result) return result.value;
  input.limitMs = LATER_LIMIT_MS;
  throw new UnevaluableError("it takes too long on arguments of this size");
}

function prepare(args: JsonObject): PreparedArguments {
  const input = { converted: toCel(args) };
  prepared.set(args, input);
  return input;
}
