import { type Json, type JsonObject, writeJson } from "../../../shared/base/json.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import type { PreviewPart } from "../../../shared/rules/calls/preview.ts";
import { splitToolName } from "../common/tool-names.ts";
import type { SessionPreview } from "../common/toolbox.ts";
import type { SessionHistory } from "./history.ts";

const MAX_CALLS = 10;
const MAX_ARGUMENTS = 20;
const MAX_CHARACTERS = 200;

/** For the approver: what the target of the next call may depend on. */
export function buildSessionPreview(server: string, history: SessionHistory): SessionPreview | undefined {
  const { opened, lost } = history;
  // Calls that were made in no session of the run's own left nothing behind.
  const calls = opened ? history.calls : [];
  const callOf = ({ tool, args }: GatedCall): string => writeJson([tool, args]);
  const madeAgain = new Set(calls.map(callOf));
  const parts = [
    ...listCalls(`Earlier calls in this session of ${server}`, calls),
    ...listCalls(
      `Lost with an earlier session of ${server}, so nothing that they selected applies`,
      lost.filter((call) => !madeAgain.has(callOf(call))),
    ),
  ];
  return parts.length > 0 ? { parts } : undefined;
}

/** For the planner, and for the card of a call that was approved. */
export function describeLostSession(server: string, { lost }: SessionHistory): string {
  const tools = clip([...new Set(lost.map(({ tool }) => splitToolName(tool).tool))].join(", "), MAX_CHARACTERS);
  return [
    `This run's session on the MCP server "${server}" has ended, and with it whatever earlier calls (${tools}) selected there, so this call is not sent.`,
    "What they changed outside the session stays done, and must not be repeated.",
    "If the call relies on a selection, such as a project or a folder, the agent must make that selection again. Then it can make this call again, unchanged.",
  ].join(" ");
}

/** The arguments are true ones, so that the card masks them as it masks any preview, and says so. */
function listCalls(label: string, calls: GatedCall[]): PreviewPart[] {
  if (calls.length === 0) return [];
  // A selection usually comes first, so the middle is what is left out.
  const shown = calls.length <= MAX_CALLS ? calls : [...calls.slice(0, MAX_CALLS / 2), ...calls.slice(-MAX_CALLS / 2)];
  const rows = shown.map(({ tool, args }) => [splitToolName(tool).tool, withoutLongValues(args)]);
  return [{ type: "rows", label, columns: ["tool", "arguments"], rows, total: calls.length }];
}

/** A long value is left out whole: a part of a secret would no longer be recognised. */
function withoutLongValues(args: JsonObject): JsonObject {
  const entries = Object.entries(args)
    .slice(0, MAX_ARGUMENTS)
    .map(([name, value]): [string, Json] => {
      const { length } = JSON.stringify(value);
      return [clip(name, MAX_CHARACTERS), length > MAX_CHARACTERS ? `(${length} characters)` : value];
    });
  return Object.fromEntries(entries);
}
