import type { Json } from "../../shared/json.ts";
import { hiddenValues } from "../../shared/redaction/hidden.ts";
import type { Hidden, Step } from "../../shared/runs/step.ts";
import { transcript } from "../../shared/runs/transcript.ts";
import type { RunContext } from "./context.ts";

/** A step that adds `fields`, and whatever `value` holds in any redacted field, to what the run already hides. */
export function hide({ recorder, history }: RunContext, fields: string[], value: Json): Step[] {
  const known = recorder.hidden;
  // The planner may repeat what it read in a field before that field was known to be redacted.
  const earlier = fields.some((field) => !known.fields.includes(field))
    ? [...history, ...transcript(recorder.steps)].flatMap(({ role, content }) => (role === "tool" ? content : []))
    : [];
  const more = moreToHide(known, fields, [value, ...earlier]);
  return more.fields.length + more.values.length > 0 ? [{ type: "hide", ...more }] : [];
}

export function moreToHide(known: Hidden, fields: string[], sources: Json[]): Hidden {
  const newFields = [...new Set(fields)].filter((field) => !known.fields.includes(field));
  const knownValues = new Set(known.values);
  const found = sources.flatMap((source) => hiddenValues(source, [...known.fields, ...newFields]));
  return { fields: newFields, values: [...new Set(found)].filter((text) => !knownValues.has(text)) };
}
