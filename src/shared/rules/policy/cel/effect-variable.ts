import type { Json } from "../../../base/json.ts";
import { emptyEffect } from "../../calls/effect.ts";
import { type EffectSummary, effectCountsToJson, summarizeEffect } from "../../calls/effect-summary.ts";
import { qualifiedTableName } from "../../calls/reach.ts";
import { withUnknownKeys } from "./environment.ts";

/** The effect of a call that only reads. */
export const NO_CHANGE = summarizeEffect(emptyEffect());

export const EFFECT_FIELDS = Object.keys(listEffectFields(NO_CHANGE));

/** The fields of `effect`, as a condition sees them. One that is not known is null. */
export function listEffectFields(effect: EffectSummary): Record<string, Json> {
  const listed = (names: string[]): Json => (effect.measured ? [...new Set(names)] : null);
  return {
    ...effectCountsToJson(effect),
    tables: listed(effect.tables.map(qualifiedTableName)),
    paths: listed(effect.paths.map(({ path }) => path)),
  };
}

/** Every rule of a policy reads the same effect, which is converted once. */
const converted = new WeakMap<EffectSummary, Map<string, unknown>>();
const NOTHING_KNOWN = withUnknownKeys("effect", new Map(), EFFECT_FIELDS);

export function effectToCel(effect: EffectSummary | undefined): Map<string, unknown> {
  if (!effect) return NOTHING_KNOWN;
  let variable = converted.get(effect);
  if (!variable) {
    const fields = new Map(Object.entries(listEffectFields(effect)));
    const unknown = EFFECT_FIELDS.filter((name) => fields.get(name) === null);
    for (const name of unknown) fields.delete(name);
    variable = withUnknownKeys("effect", fields, unknown);
    converted.set(effect, variable);
  }
  return variable;
}
