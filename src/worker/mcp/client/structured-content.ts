import { isJsonObject, type Json, parseJson } from "../../../shared/base/json.ts";
import { canonicalJson } from "../../../shared/base/wire/canonical.ts";

/** Whether the text says all that the structured content does. Many servers put the one inside the other, as `{result}`. */
export function repeatsText(structured: Json, texts: string[]): boolean {
  const [only, ...others] = isJsonObject(structured) ? Object.values(structured) : [];
  const forms = only === undefined || others.length > 0 ? [structured] : [structured, only];
  const whole = texts.join("\n");
  if (forms.includes(whole)) return true;
  const read = (text: string): Json => parseJson(text) ?? text;
  try {
    const said = new Set([read(whole), texts.map(read), ...texts.map(read)].map(canonicalJson));
    return forms.some((form) => said.has(canonicalJson(form)));
  } catch {
    // One of them is nested deeper than the stack allows.
    return false;
  }
}

/** Redaction finds fields in a JSON document, and in a line that is a JSON object. So both parts stay one or the other. */
export function joinStructured(text: string, json: string): string {
  const isDocument = /^\s*[[{]/.test(text) && parseJson(text) !== undefined;
  return isDocument ? `{"content":${text},"structuredContent":${json}}` : `${text}\n\n{"structuredContent":${json}}`;
}
