import prettyMs from "pretty-ms";
import { oneLine } from "../../shared/base/text/clip.ts";
import type { ApprovalView } from "../../shared/views/approval-view.ts";
import type { Colors } from "./terminal.ts";
import { wrapExactly } from "./wrap.ts";

const MAX_TITLE = 140;

/** A numbered list. Only an entry's first row begins at the margin, so that no title can pass for another entry. */
export function drawInbox(views: ApprovalView[], { colors, width }: { colors: Colors; width: number }): string {
  const { bold, dim, red } = colors;
  const margin = String(views.length).length + 4;
  const entry = ({ title, risk, requester, expiresAt, factor, needed }: ApprovalView, at: number): string => {
    const isHighRisk = risk === "high" || risk === "critical";
    const facts = [
      ...(risk ? [(isHighRisk ? red : dim)(`${risk} risk`)] : []),
      dim(oneLine(requester, 40)),
      ...(needed > 1 ? [dim(`needs ${needed}`)] : []),
      ...(factor ? [dim(factor === "totp" ? "code" : "passkey")] : []),
      dim(`${prettyMs(Math.max(1000, expiresAt - Date.now()), { compact: true })} left`),
    ];
    const rows = wrapExactly(`${oneLine(title, MAX_TITLE)}\n${facts.join(dim(" · "))}`, width - margin).flat();
    return `${bold(String(at + 1).padStart(margin - 2))}  ${rows.map((row) => row.trimStart()).join(`\n${" ".repeat(margin)}`)}`;
  };
  return views.map(entry).join("\n");
}
