import { newId } from "../../../shared/base/ids.ts";
import { loadPendingCommits, savePendingCommits } from "../../../shared/operations/undo/pending-commits.ts";
import { keepUndoData, measureUndoSpace } from "../../../shared/operations/undo/undo-data.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import type { SavedChange } from "../../../shared/rules/calls/saved-change.ts";
import type { WorkerAnswer, WorkerQuestion } from "../../../shared/rules/calls/undo-protocol.ts";
import type { RunContext } from "../state/context.ts";

type SaveQuestion = WorkerQuestion & { type: "save" };

const NOT_MADE = "The change was not made, because it was to be reversible and";
const NO_DATA = `${NOT_MADE} its old data is too large to keep. Change less at a time.`;
const NO_SPACE = `${NOT_MADE} the space for undo data has filled up. If it is asked for again, its card will say that it cannot be undone.`;

/** Stores what a bundled tool hands over before each of its commits, under the run's lease. */
export class ChangeSaver {
  readonly #context: RunContext;
  readonly #windowMs: number;
  /** People or a rule were told that the change can be undone, so it must not be made otherwise. */
  readonly #isPromised: boolean;
  readonly #saves: Promise<SavedChange | string>[] = [];

  /** `shown` is the effect on which the call was let through, if it was previewed. */
  constructor(context: RunContext, shown: Effect | undefined, keepUndo: boolean) {
    this.#context = context;
    this.#isPromised = shown?.undoWindowMs !== undefined && !shown.irreversible;
    this.#windowMs = keepUndo && !shown?.irreversible ? (shown?.undoWindowMs ?? context.undo.windowMs) : 0;
  }

  async answer(question: WorkerQuestion): Promise<WorkerAnswer> {
    if (question.type !== "save") return { refusal: "Only an undo can read saved data." };
    const saving = this.#save(question);
    this.#saves.push(saving);
    const saved = await saving;
    return typeof saved === "string" ? { refusal: saved } : {};
  }

  /** The changes that the tool may have committed, in order. Waits until no save is under way. */
  async saved(): Promise<SavedChange[]> {
    const results = await Promise.allSettled(this.#saves);
    return results.flatMap((each) => (each.status === "fulfilled" && typeof each.value !== "string" ? each.value : []));
  }

  /** Gives the change, or why it must not be made. */
  async #save({ target, evidence, undo }: SaveQuestion): Promise<SavedChange | string> {
    const { store, recorder, undo: limits } = this.#context;
    const [id, windowMs] = [newId("chg"), this.#windowMs];
    const packed = windowMs > 0 ? undo : undefined;
    if (this.#isPromised && !packed) return NO_DATA;
    return recorder.commitDuringClaim(async (tx, run) => {
      const earlier = await loadPendingCommits(tx, run);
      // This very commit went through, and its reply was lost.
      const stored = earlier.find(({ change }) => change.id === id);
      if (stored) return stored.change;
      const kept = packed
        ? await keepUndoData(tx, { id, packed, windowMs }, (await measureUndoSpace(store, limits)).budget)
        : undefined;
      if (this.#isPromised && !kept) return NO_SPACE;
      const change = { id, target, undo: kept };
      savePendingCommits(tx, run, [...earlier, { change, evidence }]);
      return change;
    });
  }
}
