import { type Json, type JsonObject, writeJson } from "../../base/json.ts";
import type { CelExpression } from "./cel/expression.ts";
import type { PolicyInput, PreviewCall, Ruling } from "./ruling.ts";

/** How a rule previews its calls. At least one part is there. */
export interface PreviewPlan {
  read?: { tool: string; args: Record<string, ArgumentTemplate> };
  dryRun?: JsonObject;
}

/** JSON whose strings may hold `{{ expressions }}`. */
export type ArgumentTemplate =
  | { type: "literal"; value: number | boolean | null }
  | { type: "text"; pieces: (string | CelExpression)[] }
  | { type: "list"; items: ArgumentTemplate[] }
  | { type: "map"; fields: Record<string, ArgumentTemplate> };

type FillExpression = (expression: CelExpression) => Json;

export function buildPreviewCalls(
  plans: PreviewPlan[],
  input: PolicyInput,
): Pick<Ruling, "previewCalls" | "previewFault"> {
  const calls: PreviewCall[] = [];
  let previewFault: string | undefined;
  for (const { read, dryRun } of plans) {
    if (read) {
      const faults: string[] = [];
      const args = fillFields(read.args, (expression) => {
        const result = expression.evaluate({ tool: input.tool, args: input.args });
        if ("value" in result) return result.value;
        faults.push(`{{ ${expression.text} }} has no value: ${result.fault}.`);
        return null;
      });
      if (faults.length === 0) calls.push({ kind: "read", tool: read.tool, args, switches: [] });
      previewFault ??= faults[0];
    }
    if (dryRun) {
      const args = { ...input.args, ...dryRun };
      calls.push({ kind: "dry_run", tool: input.tool, args, switches: Object.keys(dryRun) });
    }
  }
  const previewCalls = [...new Map(calls.map((call) => [writeJson(call), call])).values()];
  return previewFault ? { previewCalls, previewFault } : { previewCalls };
}

/** The templates as they would be written. */
export function printTemplates(fields: Record<string, ArgumentTemplate>): JsonObject {
  return fillFields(fields, ({ text }) => `{{ ${text} }}`);
}

function fillFields(fields: Record<string, ArgumentTemplate>, fill: FillExpression): JsonObject {
  return Object.fromEntries(Object.entries(fields).map(([key, template]) => [key, fillTemplate(template, fill)]));
}

function fillTemplate(template: ArgumentTemplate, fill: FillExpression): Json {
  switch (template.type) {
    case "literal":
      return template.value;
    case "list":
      return template.items.map((item) => fillTemplate(item, fill));
    case "map":
      return fillFields(template.fields, fill);
    case "text": {
      const values = template.pieces.map((piece) => (typeof piece === "string" ? piece : fill(piece)));
      const [only] = values;
      if (values.length === 1 && only !== undefined) return only;
      return values.map((value) => (typeof value === "string" ? value : writeJson(value))).join("");
    }
  }
}
