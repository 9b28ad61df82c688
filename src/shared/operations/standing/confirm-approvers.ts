import { setTimeout as sleep } from "node:timers/promises";
import { isEligible, listAllPrincipals } from "../../rules/approvals/count-votes.ts";
import type { StandingApproval } from "../../rules/approvals/standing.ts";
import type { PeopleDirectory } from "../../rules/people/directory.ts";
import { principalKind } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import { endStanding, STANDING_APPROVALS } from "./records.ts";

// Only Slack knows whether an approver has left a user group or the workspace, and only a bot can ask Slack. So before
// each use a worker asks the bots to look, with a `redraw_approval` job whose subject is the standing approval.

const ANSWER_WITHIN_MS = 3000;
const POLL_MS = 25;
/** If no bot answers in time, an earlier answer serves for this long. */
const ANSWER_SERVES_MS = 5 * 60_000;

/** For a worker: whether the people who gave it are still known to be approvers. */
export async function areApproversConfirmed(store: Store, { id, onSlack, votes }: StandingApproval): Promise<boolean> {
  if (!onSlack || !votes.some(({ by }) => principalKind(by.id) === "slack_id")) return true;
  const asked = await store.transact(async (tx) => {
    const standing = await tx.getOrThrow(STANDING_APPROVALS, id);
    const lookUps = { ...standing.lookUps, asked: standing.lookUps.asked + 1 };
    tx.put(STANDING_APPROVALS, id, { ...standing, lookUps });
    tx.enqueue({ name: "redraw_approval", subject: id });
    return lookUps.asked;
  });
  const deadline = performance.now() + ANSWER_WITHIN_MS;
  for (;;) {
    await sleep(POLL_MS);
    const { ended, lookUps } = await store.getOrThrow(STANDING_APPROVALS, id);
    if (ended || lookUps.answered >= asked) return !ended;
    if (performance.now() > deadline) return Date.now() - lookUps.at < ANSWER_SERVES_MS;
  }
}

/** For a bot: looks the approvers up afresh, and ends the standing approval if one of them is an approver no more. */
export async function confirmApprovers(store: Store, people: PeopleDirectory, id: string): Promise<void> {
  const standing = await store.get(STANDING_APPROVALS, id);
  if (!standing || standing.ended || standing.lookUps.answered >= standing.lookUps.asked) return;
  const stillApprove = await Promise.all(
    standing.votes.map(async ({ by, at }) => {
      const found = await people.find(by.id, listAllPrincipals(standing), true);
      return found !== undefined && isEligible(standing, found.person, at);
    }),
  );
  await store.transact(async (tx) => {
    const latest = await tx.get(STANDING_APPROVALS, id);
    if (!latest || latest.ended) return;
    if (stillApprove.includes(false)) return endStanding(tx, latest, "approver_lost_right");
    const answered = Math.max(latest.lookUps.answered, standing.lookUps.asked);
    tx.put(STANDING_APPROVALS, id, { ...latest, lookUps: { ...latest.lookUps, answered, at: Date.now() } });
  });
}
