import { HoldpointError } from "../../shared/base/errors.ts";
import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { hasEnded } from "../../shared/rules/runs/run.ts";
import { RunFollower } from "../prompt/run-follower.ts";
import { createLocalReviewClient } from "../review/local-client.ts";
import { reviewApproval } from "../review/review-approval.ts";
import { drawAnswer } from "../terminal/draw-answer.ts";
import { drawApproval, drawVerdict } from "../terminal/draw-approval.ts";
import type { Terminal } from "../terminal/terminal.ts";
import type { CoreServices } from "../wiring/core-services.ts";
import { type DemoApproval, type DemoStep, readWorkspaceFile } from "./steps.ts";

export interface DemoContext {
  core: CoreServices;
  terminal: Terminal;
  folder: string;
  workspace: string;
  /** A person is at the terminal, and decides. */
  interactive: boolean;
  stop: AbortSignal;
}

/**
 * Runs one step's task to its end, and returns the ids of its approvals. What it prints is read back from the run and
 * the disk.
 */
export async function runDemoStep(tour: DemoContext, { task, cards, ends, file }: DemoStep): Promise<string[]> {
  const { core, terminal, workspace, stop } = tour;
  const { bold, dim } = terminal.colors;
  terminal.say(`\n${bold("task>")} ${task}`);
  const submission = { task, requester: localOwner, isMember: true, origin: { via: "terminal" } } as const;
  const { id } = await submitTask(core.store, core.policy.current(), submission);
  const follower = new RunFollower(core, terminal, id);
  const approvals: string[] = [];
  const look = (): string | undefined => file && readWorkspaceFile(workspace, file);
  let before = look();

  for (let run = await follower.next(stop); run; run = await follower.next(stop)) {
    if (run.state.status === "waiting") {
      const card = cards[approvals.push(run.state.approvalId) - 1];
      const happened = card?.meanwhile?.(workspace);
      if (happened) before = look();
      const advice = formatNarration(tour, [happened, (tour.interactive || card?.choice === "wait") && card?.hint]);
      if (!(await decideDemoApproval(tour, run.state.approvalId, card, advice)))
        await cancelRun(core.store, id, localOwner, []);
    } else if (hasEnded(run.state)) {
      terminal.say(`\n${drawAnswer(run.state.answer, terminal.colors)}`);
      if (file) terminal.say(dim(`On disk, ${file} ${describeFileChange(before, look())}.`));
      const missed = cards.slice(approvals.length).some(({ choice }) => choice !== "wait");
      if (!tour.interactive && (run.state.status !== ends || missed))
        throw new HoldpointError('That did not go as the tour expected. "holdpoint doctor" may find the cause.');
      break;
    }
  }
  return approvals;
}

function describeFileChange(before: string | undefined, after: string | undefined): string {
  if (after === before) return "is untouched";
  return after === undefined ? "is gone" : "has changed";
}

/** Colours the demo's narration, to set it apart from Holdpoint's real output. */
export function formatNarration(
  { terminal }: Pick<DemoContext, "terminal">,
  sentences: (string | false | undefined)[],
): string {
  const text = sentences.filter(Boolean).join(" ");
  return text && terminal.colors.magenta(text);
}

/** False if it was left undecided. */
async function decideDemoApproval(
  { core, terminal, interactive, stop }: DemoContext,
  id: string,
  card: DemoApproval | undefined,
  advice: string,
): Promise<boolean> {
  if (interactive && card?.choice !== "wait")
    return (await reviewApproval(createLocalReviewClient(core), id, terminal, stop, advice)).settlement !== undefined;
  const client = createLocalReviewClient(core, "script");
  let view = await client.getView(id);
  terminal.show(`\n${drawApproval(view, terminal)}`);
  if (advice) terminal.say(advice);
  if (card?.choice === "approve" || card?.choice === "deny") {
    terminal.say(`${terminal.colors.bold("The tour's decision:")} ${card.choice}`);
    await client.submit(view, { type: card.choice });
  } else if (card && !view.settlement) await client.waitForChange(view, stop);
  view = await client.getView(id);
  if (view.settlement) terminal.say(drawVerdict(view.settlement, terminal.colors));
  return view.settlement !== undefined;
}
