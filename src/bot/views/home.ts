import type { HomeView, KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { footnote, header } from "./blocks.ts";
import { drawCardBody, drawCardFooter } from "./card.ts";
import { drawCardButtons } from "./card-buttons.ts";
import { drawPendingStatus } from "./card-status.ts";
import { drawRunListItem } from "./run-message.ts";

/** A card takes up to 13 blocks and a run 2, of the 100 that Home holds. */
export const HOME_APPROVALS = 6;
export const HOME_RUNS = 8;

export function drawHome(
  waiting: Approval[],
  runs: Run[],
  { command, baseUrl }: { command: string; baseUrl: string },
): HomeView {
  const entry = (approval: Approval): KnownBlock[] => {
    const content = buildApprovalContent(approval);
    const { blocks, cut } = drawCardBody(approval, content);
    const status = approval.votes.length > 0 || approval.edit ? drawPendingStatus(approval, [], content) : [];
    return [
      ...blocks,
      ...drawCardFooter(approval, content, baseUrl),
      ...status,
      ...drawCardButtons(approval, content, cut, baseUrl),
      { type: "divider" },
    ];
  };
  return {
    type: "home",
    blocks: [
      header("Waiting for you"),
      ...waiting.slice(0, HOME_APPROVALS).flatMap(entry),
      ...(waiting.length === 0 ? [footnote("Nothing is waiting for you.")] : []),
      ...(waiting.length > HOME_APPROVALS ? [footnote("More are waiting. They appear here as you decide these.")] : []),
      header("Your recent runs"),
      ...runs.slice(0, HOME_RUNS).flatMap(drawRunListItem),
      ...(runs.length === 0 ? [footnote(`None yet. Try \`${command} help\`.`)] : []),
    ],
  };
}
