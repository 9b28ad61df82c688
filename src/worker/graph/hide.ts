import type { Json } from "../../shared/json.ts";
import { hiddenValues } from "../../shared/redaction/hidden.ts";
import type { Hidden, Step } from "../../shared/runs/step.ts";

/** A step that adds `fields`, and whatever `value` holds in any redacted field, to what is already hidden. */
export function hide(known: Hidden, fields: string[], value: Json): Step[] {
  const newFields = [...new Set(fields)].filter((field) => !known.fields.includes(field));
  const knownValues = new Set(known.values);
  const found = hiddenValues(value, [...known.fields, ...newFields]);
  const values = [...new Set(found)].filter((text) => !knownValues.has(text));
  return newFields.length + values.length > 0 ? [{ type: "hide", fields: newFields, values }] : [];
}
