import type { ApprovalView } from "../../shared/approvals/view.ts";
import { LOCAL_OWNER } from "../../shared/people/person.ts";
import { visible } from "../../shared/redaction/visible.ts";
import { askDeed } from "./ask-deed.ts";
import type { Desk } from "./desk.ts";
import { drawApproval, drawSettlement } from "./draw-approval.ts";
import type { Terminal } from "./terminal.ts";

/** Shows one approval and takes the person's say in it. Gives it as it stands when they have no more to do. */
export async function review(desk: Desk, id: string, terminal: Terminal, stop: AbortSignal): Promise<ApprovalView> {
  let drawn: number | undefined;
  for (;;) {
    const view = await desk.view(id);
    if (stop.aborted) return view;
    if (view.editing) {
      await desk.changed(view, stop);
      continue;
    }
    if (drawn !== view.revision) terminal.show(`\n${drawApproval(view, terminal)}`);
    drawn = view.revision;
    if (view.settlement) terminal.say(drawSettlement(view.settlement, terminal.colors));
    if (view.offers.length === 0) return view;

    // If someone else decides or edits meanwhile, the question is withdrawn.
    const asked = new AbortController();
    const signal = AbortSignal.any([stop, asked.signal]);
    const withdraw = (): void => asked.abort();
    const watching = desk.changed(view, signal).then(withdraw, () => {});
    const deed = await askDeed(view, terminal, signal);
    const withdrawn = asked.signal.aborted;
    withdraw();
    await watching;
    if (!deed && !withdrawn) return view;
    for (const { field, message } of deed ? await desk.act(view, deed) : []) {
      terminal.say(terminal.colors.red(visible(field ? `${field}: ${message}` : message)));
    }
  }
}

export function waitingLine({ approvers, needed, kind }: ApprovalView): string {
  const what = kind === "question" ? "an answer" : needed > 1 ? `${needed} approvals` : "a decision";
  const names = approvers.map((name) => (name === LOCAL_OWNER ? "the local owner" : name));
  return `Waiting for ${what} from ${names.join(", ")}.`;
}
