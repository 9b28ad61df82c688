import { isJsonObject, type Json, type JsonObject } from "../../base/json.ts";
import { clip } from "../../base/text/clip.ts";
import { type Approval, getGatedCall } from "./approval.ts";
import { createApprovalMasker } from "./mask.ts";

const MAX_BRIEF_TEXT = 300;

/** The masked arguments, for an approval that a rule allowed and its caller used at once. Only a command is never cut. */
export function briefArguments(approval: Approval): JsonObject {
  const call = getGatedCall(approval);
  const args = createApprovalMasker(approval).json(call?.args ?? {});
  return { ...(clipTexts(args) as JsonObject), ...(call?.reach?.commands && { command: args.command ?? null }) };
}

function clipTexts(value: Json): Json {
  if (typeof value === "string") return clip(value, MAX_BRIEF_TEXT);
  if (Array.isArray(value)) return value.map(clipTexts);
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, clipTexts(inner)]));
}
