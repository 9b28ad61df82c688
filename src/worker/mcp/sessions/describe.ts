import { clip } from "../../../shared/base/text/clip.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import type { PreviewPart } from "../../../shared/rules/calls/preview.ts";
import type { Masker } from "../../../shared/rules/redaction/masker.ts";
import { splitToolName } from "../common/tool-names.ts";
import type { SessionPreview } from "../common/toolbox.ts";
import type { SessionHistory } from "./history.ts";

const MAX_LINES = 10;
const MAX_LINE_CHARACTERS = 200;

/** For the approver: what the target of the next call may depend on. */
export function buildSessionPreview(
  server: string,
  history: SessionHistory,
  masker: Masker,
): SessionPreview | undefined {
  const { opened, lost } = history;
  // Calls that were made in no session of the run's own left nothing behind.
  const calls = opened ? history.calls : [];
  const part = (label: string, shown: GatedCall[]): PreviewPart[] =>
    shown.length > 0 ? [{ type: "text", label, text: formatCalls(shown, masker).join("\n") }] : [];
  const callOf = ({ tool, args }: GatedCall): string => JSON.stringify([tool, args]);
  const madeAgain = new Set(calls.map(callOf));
  const parts = [
    ...part(`Earlier calls in this session of ${server}`, calls),
    ...part(
      `Lost with an earlier session of ${server}, so nothing that they selected applies`,
      lost.filter((call) => !madeAgain.has(callOf(call))),
    ),
  ];
  return parts.length > 0 ? { parts } : undefined;
}

/** For the planner, and for the card of a call that was approved. */
export function describeLostSession(server: string, { lost }: SessionHistory): string {
  const tools = clip([...new Set(lost.map(({ tool }) => splitToolName(tool).tool))].join(", "), MAX_LINE_CHARACTERS);
  return [
    `This run's session on the MCP server "${server}" has ended, and with it whatever earlier calls (${tools}) selected there, so this call is not sent.`,
    "What they changed outside the session stays done, and must not be repeated.",
    "If the call relies on a selection, such as a project or a folder, the agent must make that selection again. Then it can make this call again, unchanged.",
  ].join(" ");
}

function formatCalls(calls: GatedCall[], masker: Masker): string[] {
  // A selection usually comes first, so the middle is what is left out.
  const line = ({ tool, args }: GatedCall): string =>
    clip(`${splitToolName(tool).tool} ${JSON.stringify(masker.json(args))}`, MAX_LINE_CHARACTERS);
  if (calls.length <= MAX_LINES + 1) return calls.map(line);
  const half = MAX_LINES / 2;
  const gap = `… ${calls.length - MAX_LINES} more calls, which the run's page lists`;
  return [...calls.slice(0, half).map(line), gap, ...calls.slice(-half).map(line)];
}
