import { type Effect, emptyEffect, type RowChange } from "../../src/shared/rules/calls/effect.ts";

export function rowChange(
  action: RowChange["action"],
  count: number,
  name: string,
  more: Partial<RowChange> = {},
): RowChange {
  return { table: { name }, action, cause: "statement", count, ...more };
}

export function effectOf(parts: Partial<Effect>): Effect {
  return { ...emptyEffect(), ...parts };
}
