import { markCancelled } from "../../shared/operations/runs/cancel-run.ts";
import { APPROVALS, RUNS, TRACES } from "../../shared/operations/tables.ts";
import { type Approval, type GatedCall, getGatedCall } from "../../shared/rules/approvals/approval.ts";
import { hasEnded, isPlanning, type Run } from "../../shared/rules/runs/run.ts";
import type { Step } from "../../shared/rules/runs/step.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { Store } from "../../shared/store/store.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { fingerprintCall } from "./fingerprint.ts";

type Records = Pick<Transaction, "get">;

const MAX_EARLIER_RUNS = 50;
/** For this long after a run has ended, the calls that people approved for it get no second card. */
const JUST_RAN_MS = 300_000;

/** The runs before this one in its Slack conversation, and those that began there while it was going. */
async function listRelatedRuns(records: Records, run: Run): Promise<Run[]> {
  if (run.origin.via !== "slack") return [];
  const load = async (id?: string) => (id ? records.get(RUNS, id).catch(ignoreDamagedRecord) : undefined);
  const related: Run[] = [];
  for (let earlier = await load(run.parentId); earlier; earlier = await load(earlier.parentId))
    if (related.push(earlier) === MAX_EARLIER_RUNS) break;
  const later = await Promise.all((run.followedBy ?? []).map(load));
  return [...related, ...later.flatMap((other) => other ?? [])];
}

/** What to tell the planner if another run of the conversation has asked for one of `calls`, and it waits or just ran. */
export async function whyDuplicate(
  store: Store,
  records: Records,
  { run, steps }: { run: Run; steps: readonly Step[] },
  calls: GatedCall[],
): Promise<string | undefined> {
  const related = await listRelatedRuns(records, run);
  if (related.length === 0) return undefined;
  const wanted = new Set(calls.filter(({ undoes }) => !undoes).map(({ tool, args }) => fingerprintCall(tool, args)));
  const isAlone = steps.findLast((step) => step.type === "plan")?.calls.length === 1;
  for (const other of related) {
    if (hasEnded(other.state) && (Date.now() - other.state.at > JUST_RAN_MS || other.undo?.undone)) continue;
    for (const approval of await listApprovals(store, records, other)) {
      const call = getGatedCall(approval);
      if (!call || ![call.args, ...call.earlierArgs].some((args) => wanted.has(fingerprintCall(call.tool, args))))
        continue;
      const { verdict, aftermath, batch } = approval;
      if (verdict?.type === "approved" && (aftermath ? ["done", "unknown"].includes(aftermath.type) : isGoing(other)))
        return `This exact call was just approved in ${other.id}, so it was not put to anyone again. To do it a second time, ask in a few minutes.`;
      // A correction may keep some calls of a batch. Its card then takes the place of the whole of the earlier one.
      const isReplaced = corrects(run, other, steps) && (batch || !isAlone);
      if (!verdict && isGoing(other) && !isReplaced)
        return `This exact call already waits for approval in ${other.id}, so it got no second card. Use the buttons on that card.`;
    }
  }
  return undefined;
}

/** Cancels the runs that this one corrects, unless people have decided on them or a call of theirs is under way. */
export async function withdrawCorrectedRuns(tx: Transaction, run: Run, steps: readonly Step[]): Promise<void> {
  for (const other of await listRelatedRuns(tx, run)) {
    if (!isGoing(other) || !corrects(run, other, steps)) continue;
    const card = other.state.status === "waiting" ? await tx.get(APPROVALS, other.state.approvalId) : undefined;
    if (isPlanning(other) || (card?.request.kind === "confirmation" && !card.verdict))
      await markCancelled(tx, { ...other, replacedBy: run.id }, run.requester);
  }
}

/** A run that was pointed to the other's card wants that call too, so it only adds to it. */
function corrects(run: Run, other: Run, steps: readonly Step[]): boolean {
  const wasPointed = steps.some(
    (step) => step.type === "result" && step.outcome === "skipped" && step.content.includes(other.id),
  );
  return Boolean(other.correctedBy?.includes(run.id)) && !wasPointed;
}

function isGoing({ state, cancelledBy }: Run): boolean {
  return !hasEnded(state) && !cancelledBy;
}

async function listApprovals(store: Store, records: Records, run: Run): Promise<Approval[]> {
  const ids = (await store.entries(TRACES, run.id, run.traceLength)).flatMap((step) =>
    step.type === "wait" && step.kind === "confirmation" ? (step.batch ?? [step]).map((call) => call.approvalId) : [],
  );
  const approvals = await Promise.all(ids.map((id) => records.get(APPROVALS, id).catch(ignoreDamagedRecord)));
  return approvals.flatMap((approval) => approval ?? []);
}
