import { ExactNumber } from "./exact-number.ts";
import { isJsonObject, type Json } from "./json.ts";

export function holdsExactNumber(value: Json): boolean {
  if (typeof value !== "object" || value === null) return false;
  return value instanceof ExactNumber || (Array.isArray(value) ? value : Object.values(value)).some(holdsExactNumber);
}

/** A copy with `replace(number)` for each exact number. `onCopy` is told of each list and object, with its original. */
export function replaceExactNumbers(
  value: Json,
  replace: (number: ExactNumber) => Json,
  onCopy?: (copy: object, original: object) => void,
): Json {
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof ExactNumber) return replace(value);
  const inner = (item: Json): Json => replaceExactNumbers(item, replace, onCopy);
  const copy = isJsonObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]))
    : value.map(inner);
  onCopy?.(copy, value);
  return copy;
}
