import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "../../shared/base/errors.ts";
import { waitForObjections } from "../../shared/operations/approvals/objections.ts";
import { openApproval, openBatch } from "../../shared/operations/approvals/open-approval.ts";
import { markApprovalPaused } from "../../shared/operations/pause/hold-approval.ts";
import { CURRENT, loadPause, PAUSES, refuseIfPaused } from "../../shared/operations/pause/load-pause.ts";
import { latestRestore } from "../../shared/operations/restores/mark-restored.ts";
import { saveRun } from "../../shared/operations/runs/save-run.ts";
import { APPROVALS, RUNS, TRACES } from "../../shared/operations/tables.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { createMasker, type Masker } from "../../shared/rules/redaction/masker.ts";
import type { RedactionState } from "../../shared/rules/redaction/redaction-state.ts";
import type { Masking } from "../../shared/rules/redaction/run-masking.ts";
import { describePurpose } from "../../shared/rules/runs/direct-call.ts";
import { hasEnded, type Run, type RunState } from "../../shared/rules/runs/run.ts";
import { collectRedactions, type Step, type TracedStep } from "../../shared/rules/runs/step.ts";
import type { RedisWrite } from "../../shared/store/redis/commit.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { CLAIM_LEASE_MS, LEASE_MS, type Lease, LeaseLost } from "../../shared/store/redis/lease.ts";
import { CommitRefused } from "../../shared/store/redis/outage.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { Store } from "../../shared/store/store.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { auditSteps } from "./audit.ts";
import { type CallInput, closeCallInput, loadCallInput, saveCallInput } from "./call-input.ts";
import { recordChanges } from "./changes.ts";
import { saveExecutionOutcomes } from "./execution-outcomes.ts";
import { whyDuplicate, withdrawCorrectedRuns } from "./related-runs.ts";
import { retireRun } from "./retire.ts";
import { summariseRun } from "./summary.ts";

/** How long to keep trying to store a claim or its result. Giving up makes the call's outcome unknown. */
const COMMIT_RETRY_MS = 60_000;

export class RunCancelled extends Error {
  override readonly name = "RunCancelled";
}

type ApprovalDraft = Pick<Approval, "id" | "request" | "gates">;

/**
 * Records a run's trace while a worker holds the run. Steps collect in memory, and each commit stores them together
 * with their audit entries, receipts and jobs.
 */
export class RunRecorder {
  readonly #store: Store;
  readonly #lease: Lease;
  readonly #steps: TracedStep[];
  readonly #cancellation = new AbortController();
  readonly #drafts = new Map<string, ApprovalDraft>();
  /** What happened to the run's sessions between the rounds of a call. Nothing may follow a claim but what settles it. */
  readonly #deferred: Step[] = [];
  #input: CallInput | undefined;
  #run: Run;
  #masking: Masking | undefined;

  constructor(store: Store, lease: Lease, run: Run, trace: TracedStep[]) {
    this.#store = store;
    this.#lease = lease;
    this.#run = run;
    this.#steps = trace;
    this.#abortIfCancelled(run);
  }

  /** As of the last commit. */
  get run(): Run {
    return this.#run;
  }

  get steps(): readonly TracedStep[] {
    return this.#steps;
  }

  /** What the server has asked for during the open claim, if anything. */
  get input(): CallInput | undefined {
    return this.#input;
  }

  /** Of the open call, however often it is claimed or sent. */
  get idempotencyKey(): string {
    return `${this.#run.id}-${this.#steps.filter(({ type }) => type === "result").length + 1}`;
  }

  /** Whether the latest call that the gate let through only reads. */
  get isReading(): boolean {
    return this.#steps.findLast((step) => step.type === "order")?.order.call.free ?? false;
  }

  get hidden(): RedactionState {
    return this.#currentMasking().hidden;
  }

  get masker(): Masker {
    return this.#currentMasking().masker;
  }

  /** Fires once a commit or `checkCancellation` has seen that the run was cancelled. Its reason names who did it. */
  get cancelled(): AbortSignal {
    return this.#cancellation.signal;
  }

  /**
   * Loads an approval, perhaps from this worker's cache. Use it only for one that has a verdict, since that cannot
   * change.
   */
  loadApproval(id: string): Promise<Approval> {
    return this.#store.getOrThrow(APPROVALS, id, this.#lease);
  }

  /**
   * Throws `Paused` during a pause. Until the job's first commit it goes by what the job has just read. After that, a
   * call or the planner may have taken minutes. The claim uses the same reading, and fails if that is out of date.
   */
  refuseIfPaused(): Promise<void> {
    if (this.#lease.isTaken) this.#lease.seen.delete(keys.record(PAUSES.name, CURRENT));
    return refuseIfPaused(this.#store.asSeenBy(this.#lease));
  }

  /** Takes the run's lease without committing steps. Call it before work that two workers must not both do. */
  async takeLease(): Promise<void> {
    if (!this.#lease.isTaken) await this.#store.transact((tx) => tx.getOrThrow(RUNS, this.#run.id), this.#lease);
  }

  async checkCancellation(): Promise<void> {
    this.#abortIfCancelled(await this.#store.getOrThrow(RUNS, this.#run.id));
  }

  /** Adds steps to the trace. The steps that follow a claim are stored at once, and others with the next commit. */
  async record(steps: readonly Step[]): Promise<void> {
    const settlesClaim = this.#steps.at(-1)?.type === "claim";
    if (this.#input && steps.every(({ type }) => type === "session_opened" || type === "session_lost")) {
      this.#deferred.push(...steps);
      return;
    }
    const asked = this.#input?.asked.map((approvalId): Step => ({ type: "asked", approvalId })) ?? [];
    for (const step of [...asked, ...this.#deferred.splice(0), ...steps]) this.#steps.push({ ...step, at: Date.now() });
    if (steps.some(({ type }) => type === "hide")) this.#masking = undefined;
    if (!settlesClaim) return;
    this.#lease.durationMs = LEASE_MS;
    await this.#retryCommit(() => this.commit());
    this.#input = undefined;
  }

  /** For a trace that ends in a claim. It takes the lease first, so that what it reads stays true. */
  async loadInput(): Promise<void> {
    await this.takeLease();
    this.#input = await loadCallInput(this.#store, this.#run);
  }

  async saveInput(input: CallInput, alongWith?: (tx: Transaction, run: Run) => Promise<void>): Promise<void> {
    this.#lease.durationMs = CLAIM_LEASE_MS;
    await this.commitDuringClaim(async (tx, run) => {
      await alongWith?.(tx, run);
      saveCallInput(tx, run, input);
    });
    this.#input = input;
  }

  /** What each of the run's approvals says about the run. */
  async describeForApproval(): Promise<Pick<Approval, "runId" | "task" | "requester" | "hidden" | "onSlack">> {
    const { id, origin, requester } = this.#run;
    const onSlack = origin.via === "slack" || (await this.#store.redis.exists(keys.slack)) === 1;
    return { runId: id, ...describePurpose(this.#run, this.#steps), requester, hidden: this.hidden, onSlack };
  }

  draftApproval(draft: ApprovalDraft): void {
    this.#drafts.set(draft.id, draft);
  }

  getDraft(id: string): ApprovalDraft {
    const draft = this.#drafts.get(id);
    if (!draft) throw new Error(`${id} was never drafted.`);
    return draft;
  }

  /**
   * Once this returns, the call may be sent, by this worker alone and this once. Gives the latest restore that the Redis
   * which took the claim knows of, if that can be told.
   */
  async claim(
    step: Step & { type: "claim" },
    alongWith?: (tx: Transaction) => Promise<void>,
  ): Promise<number | undefined> {
    const claim = { ...step, at: Date.now() };
    this.#lease.durationMs = CLAIM_LEASE_MS;
    const running = async (tx: Transaction, run: Run): Promise<RunState> => {
      await this.refuseIfCancelled(tx, run);
      if (!this.isReading) await refuseIfPaused(tx);
      await alongWith?.(tx);
      if (!this.isReading) await withdrawCorrectedRuns(tx, run, this.#steps);
      return { status: "running" };
    };
    const [, restoredAt] = await this.#retryCommit(() =>
      Promise.all([this.#commit([claim], running), latestRestore(this.#store).catch(() => undefined)]),
    );
    this.#steps.push(claim);
    return restoredAt;
  }

  /** A commit of other records while a claim is open. It fails if another worker has taken the run. */
  commitDuringClaim<T>(change: (tx: Transaction, run: Run) => Promise<T>): Promise<T> {
    const claimed = this.#steps.length;
    return this.#retryCommit(() =>
      this.#store.transact(async (tx) => {
        const run = await tx.getOrThrow(RUNS, this.#run.id);
        if (run.traceLength !== claimed) throw new LeaseLost();
        tx.evenWhenFull = true;
        return change(tx, run);
      }, this.#lease),
    );
  }

  /** Opens the approvals that the last step waits for, in one commit with the checkpoint. */
  async pause(checkpoint: RedisWrite[]): Promise<string> {
    const wait = this.#steps.findLast((step) => step.type === "wait");
    if (!wait) throw new Error("The graph stopped with nothing to ask.");
    const draft = this.getDraft(wait.approvalId);
    const about = await this.describeForApproval();
    await this.#commit([], async (tx, run) => {
      await this.refuseIfCancelled(tx, run);
      const batch = wait.batch?.map(({ approvalId }) => ({ ...this.getDraft(approvalId), ...about }));
      const calls = (batch ?? [draft]).flatMap(({ request }) =>
        request.kind === "confirmation" && !request.again ? request.call : [],
      );
      if (calls.length > 0) {
        // The gate has asked the same, but two runs can pass it at one time.
        if (await whyDuplicate(this.#store, tx, { run, steps: this.#steps }, calls))
          throw new RetryLater(0, "another run has just asked for the same call");
        await withdrawCorrectedRuns(tx, run, this.#steps);
      }
      if (batch) openBatch(tx, batch);
      else openApproval(tx, { ...draft, ...about });
      tx.writes.push(...checkpoint);
      const on = draft.request.kind === "question" ? "answer" : "approval";
      return { status: "waiting", approvalId: draft.id, on };
    });
    return draft.id;
  }

  /**
   * Gives the run up until Holdpoint resumes. Its call then goes through the gate again, since anything may have changed.
   */
  async waitForResume(callId: string, approvalId: string | undefined): Promise<void> {
    // A call that is between two rounds keeps its claim.
    const released: TracedStep[] = this.#input ? [] : [{ type: "release", callId, paused: true, at: Date.now() }];
    await this.#commit(released, async (tx, run) => {
      if (run.cancelledBy || !(await loadPause(tx))) {
        tx.enqueue({ name: "resume", subject: run.id });
        return { status: "queued" };
      }
      if (approvalId) await markApprovalPaused(tx, approvalId, true);
      return { status: "queued", paused: true, approvalId };
    });
  }

  /** Stores the steps so far, as those of a run that is running, or has ended if the last of them says so. */
  async commit(): Promise<void> {
    if (hasEnded(this.#run.state)) return;
    if (this.#run.state.status === "running" && this.#run.traceLength === this.#steps.length) return;
    await this.#commit([], async () => {
      const last = this.#steps.at(-1);
      if (last?.type !== "end") return { status: "running" };
      return { status: last.status, answer: this.masker.text(last.answer), at: last.at };
    });
  }

  async #commit(extra: TracedStep[], nextState: (tx: Transaction, run: Run) => Promise<RunState>): Promise<void> {
    const stored = this.#run.traceLength;
    const steps = [...this.#steps.slice(stored), ...extra];
    this.#run = await this.#store.transact(async (tx) => {
      const before = await tx.getOrThrow(RUNS, this.#run.id);
      // If the lease is still ours, which `transact` checks, this very commit went through and its reply was lost.
      if (this.#lease.isTaken && steps.length > 0 && before.traceLength === stored + steps.length) return before;
      // Another worker has added steps, or Redis has forgotten some.
      if (before.traceLength !== stored) throw new LeaseLost();
      // The outcome of a call that was sent can be learnt only once.
      tx.evenWhenFull = this.#steps[stored - 1]?.type === "claim";
      const summed = summariseRun(before, steps, this.#currentMasking(), this.#steps);
      tx.append(TRACES, before.id, stored, steps);
      // The steps are audited before the approval that they lead to.
      const earlier = this.#steps.slice(0, stored);
      for (const entry of auditSteps(summed, steps, this.#currentMasking(), earlier)) tx.audit(entry);
      await saveExecutionOutcomes(tx, steps, this.hidden, earlier);
      if (this.#input && steps.length > 0) await closeCallInput(tx, before.id, this.#input);
      const undo = await recordChanges(tx, before, this.#steps);
      const run = { ...summed, ...(undo && { undo }), state: await nextState(tx, before) };
      saveRun(tx, run);
      tx.releases = run.state.status !== "running";
      if (hasEnded(run.state)) {
        const approvalIds = this.#steps.flatMap(
          (step) => ((step.type === "wait" || step.type === "claim" || step.type === "asked") && step.approvalId) || [],
        );
        const batched = this.#steps.flatMap((step) => (step.type === "wait" && step.batch) || []);
        retireRun(tx, run.id, [...new Set([...approvalIds, ...batched.map(({ approvalId }) => approvalId)])]);
      }
      return run;
    }, this.#lease);
    this.#abortIfCancelled(this.#run);
  }

  async #retryCommit<T>(commit: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + COMMIT_RETRY_MS;
    for (;;) {
      try {
        return await commit();
      } catch (error) {
        const isFinal =
          error instanceof RetryLater ||
          error instanceof RunCancelled ||
          (error instanceof HoldpointError && !(error instanceof CommitRefused));
        if (isFinal || performance.now() > deadline) throw error;
        await sleep(200);
      }
    }
  }

  #abortIfCancelled({ cancelledBy }: Run): void {
    if (cancelledBy) this.#cancellation.abort(new RunCancelled(`${cancelledBy.name} cancelled the run.`));
  }

  async refuseIfCancelled(tx: Transaction, run: Run): Promise<void> {
    this.#abortIfCancelled(run);
    this.cancelled.throwIfAborted();
    await waitForObjections(tx, run);
  }

  #currentMasking(): Masking {
    if (this.#masking) return this.#masking;
    const hidden = collectRedactions(this.#steps);
    this.#masking = { hidden, masker: createMasker(hidden) };
    return this.#masking;
  }
}
