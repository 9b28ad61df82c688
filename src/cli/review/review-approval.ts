import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { MissingApprovals } from "../../shared/rules/approvals/count-votes.ts";
import type { EditProblem } from "../../shared/rules/approvals/edit-arguments.ts";
import type { ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import { LOCAL_OWNER } from "../../shared/rules/people/person.ts";
import type { ApprovalView } from "../../shared/views/approval-view.ts";
import { describeFieldProblems } from "../../shared/views/question-content.ts";
import { drawApproval, drawVerdict } from "../terminal/draw-approval.ts";
import type { Terminal } from "../terminal/terminal.ts";
import { askReviewInput } from "./ask-review-input.ts";
import type { ReviewClient } from "./local-client.ts";

/**
 * Shows one approval, with `aside` under it, and asks for the person's decision. Returns the approval's latest view
 * once they have nothing more to do.
 */
export async function reviewApproval(
  client: ReviewClient,
  id: string,
  terminal: Terminal,
  stop: AbortSignal,
  aside = "",
): Promise<ApprovalView> {
  let drawn: number | undefined;
  for (;;) {
    const view = await client.getView(id);
    if (stop.aborted) return view;
    if (view.editing) {
      await client.waitForChange(view, stop);
      continue;
    }
    if (drawn !== view.revision) terminal.show(`\n${drawApproval(view, terminal)}`);
    if (aside && drawn === undefined) terminal.say(aside);
    drawn = view.revision;
    if (view.settlement) terminal.say(drawVerdict(view.settlement, terminal.colors));
    if (view.offers.length === 0) return view;

    // If someone else decides or edits meanwhile, the question is withdrawn.
    const asked = new AbortController();
    const signal = AbortSignal.any([stop, asked.signal]);
    const withdraw = (): void => asked.abort();
    const watching = client.waitForChange(view, signal).then(withdraw, () => {});
    try {
      const input = await askReviewInput(view, terminal, signal);
      if (!input && !asked.signal.aborted) return view;
      if (input === "reveal") terminal.show(`\n${drawApproval(await client.reveal(id), terminal)}`);
      else if (input) await submitWithFactor(input, view, client, terminal, signal);
    } finally {
      withdraw();
      await watching;
    }
  }
}

async function submitWithFactor(
  input: ReviewInput,
  view: ApprovalView,
  client: ReviewClient,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<void> {
  const { bold, dim, red } = terminal.colors;
  const complain = (problems: EditProblem[]): void => {
    for (const { field, message } of problems)
      terminal.say(red(escapeInvisible(field && input.type === "edit" ? `${field}: ${message}` : message)));
  };
  if (view.form)
    return complain(describeFieldProblems(view, await client.submit(view, input)).map((message) => ({ message })));
  if (input.type !== "approve" || !view.factor) return complain(await client.submit(view, input));
  if (view.factor === "passkey") {
    terminal.say("A terminal cannot ask for a passkey. Approve it on this page:");
    return terminal.show(`  ${await client.getPageUrl(view.id)}${input.standing ? "/standing" : ""}\n`);
  }
  terminal.say(dim("Type the six digits from your authenticator app, or Enter to go back."));
  for (;;) {
    const code = await terminal.ask(`${bold("One-time code:")} `, signal);
    if (!code) return;
    const problems = await client.submit(view, input, code);
    complain(problems);
    if (!problems.some(({ field }) => field === "code")) return;
  }
}

export function describeWaiting(view: ApprovalView): string {
  const { approvers, needed, shortfalls = [] } = view;
  const parts = shortfalls.length > 0 ? shortfalls : [{ needed, approvers }];
  return `Waiting for ${parts.map((part) => describeShortfall(part, view)).join(", and for ")}.`;
}

function describeShortfall({ needed, approvers }: MissingApprovals, { kind, votes }: ApprovalView): string {
  const more = `${needed} more ${needed === 1 ? "approval" : "approvals"}`;
  const first = needed > 1 ? `${needed} approvals` : "a decision";
  const what = kind === "question" ? "an answer" : votes.length > 0 && needed > 0 ? more : first;
  const names = approvers.map((name) => (name === LOCAL_OWNER ? "the local owner" : escapeInvisible(name)));
  return `${what} from ${votes.length > 0 ? "among " : ""}${names.join(", ")}`;
}
