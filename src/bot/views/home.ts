import type { HomeView, KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { footnote, header } from "./blocks.ts";
import { drawCardBody, drawCardFooter } from "./card.ts";
import { drawCardButtons } from "./card-buttons.ts";
import { drawPendingStatus } from "./card-status.ts";
import { drawRunListItem } from "./run-message.ts";

/** At most: fewer are drawn where their cards are long. */
export const HOME_APPROVALS = 6;
export const HOME_RUNS = 8;
/** Of a Home's 100 blocks, four are headers and notes. */
const MAX_LISTED_BLOCKS = 96;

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
  const runBlocks = runs.slice(0, HOME_RUNS).flatMap(drawRunListItem);
  const entries = waiting.slice(0, HOME_APPROVALS).map(entry);
  while (entries.flat().length + runBlocks.length > MAX_LISTED_BLOCKS) entries.pop();
  return {
    type: "home",
    blocks: [
      header("Waiting for you"),
      ...entries.flat(),
      ...(waiting.length === 0 ? [footnote("Nothing is waiting for you.")] : []),
      ...(waiting.length > entries.length ? [footnote("More are waiting. They appear here as you decide these.")] : []),
      header("Your recent runs"),
      ...runBlocks,
      ...(runs.length === 0 ? [footnote(`None yet. Try \`${command} help\`.`)] : []),
    ],
  };
}
