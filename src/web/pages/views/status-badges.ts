import type { Verdict } from "../../../shared/rules/approvals/approval.ts";
import type { Run } from "../../../shared/rules/runs/run.ts";
import { isPaused } from "../../../shared/rules/runs/run.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import { runStatusLabel } from "../../../shared/views/run-status.ts";
import type { Html } from "../request/page-request.ts";
import { badge, type Tone } from "./components.ts";

export const VERDICT_TONES: Record<Verdict["type"], Tone> = {
  approved: "good",
  answered: "good",
  happened: "good",
  denied: "bad",
  forbidden: "bad",
  unreachable: "bad",
  changes_requested: "wait",
  expired: "plain",
  cancelled: "plain",
};

export const RUN_TONES: Record<Run["state"]["status"], Tone> = {
  queued: "plain",
  running: "plain",
  waiting: "wait",
  completed: "good",
  denied: "bad",
  failed: "bad",
  expired: "plain",
  cancelled: "plain",
};

export function approvalBadge({ settlement, heading }: ApprovalView): Html {
  return settlement ? badge(settlement.verb, VERDICT_TONES[settlement.type]) : badge(heading, "wait");
}

export function riskBadge({ risk, kind }: ApprovalView): Html | undefined {
  if (!risk || kind === "question") return undefined;
  return badge(
    `${risk[0]?.toUpperCase()}${risk.slice(1)} risk`,
    risk === "high" || risk === "critical" ? "bad" : "plain",
  );
}

export function runBadge(run: Run): Html {
  return badge(runStatusLabel(run), isPaused(run.state) ? "wait" : RUN_TONES[run.state.status]);
}

/** "Approved by Ana and Ben". */
export function formatVerdict({ verb, by }: NonNullable<ApprovalView["settlement"]>): string {
  return by.length > 0 ? `${verb} by ${new Intl.ListFormat("en").format(by)}` : verb;
}
