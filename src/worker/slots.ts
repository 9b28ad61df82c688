import { RetryLater } from "../shared/store/redis/retry-later.ts";

/** After this a job goes back to its queue, where another worker or someone else's job can overtake it. */
const WAIT_MS = 250;

export class NoFreeSlot extends RetryLater {
  override readonly name = "NoFreeSlot";

  constructor() {
    super(0, "every slot is in use");
  }
}

/**
 * Limits how many jobs of one kind a worker runs at once, and shares the slots fairly among requesters. A freed slot
 * goes to whoever holds the fewest. While one person holds several, someone who holds none gets one of a few spare
 * slots at once.
 */
export class SlotPool {
  /** The most that can be in use at once, with the spare ones. */
  readonly most: number;
  readonly #size: number;
  readonly #held = new Map<string, number>();
  readonly #waiting = new Set<{ requester: string; admit(): void }>();
  #used = 0;

  constructor(size: number) {
    this.#size = size;
    this.most = size + Math.round(size / 4);
  }

  /** Gives the function that frees the slot. Throws `NoFreeSlot` if there is none within a moment. */
  take(requester: string): Promise<() => void> {
    return new Promise((resolve, reject) => {
      const giveUp = setTimeout(() => {
        this.#waiting.delete(waiter);
        reject(new NoFreeSlot());
      }, WAIT_MS);
      const admit = (): void => {
        clearTimeout(giveUp);
        this.#count(requester, 1);
        resolve(() => {
          this.#count(requester, -1);
          this.#admitWaiting();
        });
      };
      const waiter = { requester, admit };
      this.#waiting.add(waiter);
      this.#admitWaiting();
    });
  }

  #admitWaiting(): void {
    while (this.#waiting.size > 0) {
      const next = [...this.#waiting].reduce((a, b) => (this.#heldBy(b.requester) < this.#heldBy(a.requester) ? b : a));
      const someoneHoldsSeveral = this.#used > this.#held.size;
      const limit = someoneHoldsSeveral && !this.#held.has(next.requester) ? this.most : this.#size;
      if (this.#used >= limit) return;
      this.#waiting.delete(next);
      next.admit();
    }
  }

  #heldBy(requester: string): number {
    return this.#held.get(requester) ?? 0;
  }

  #count(requester: string, change: 1 | -1): void {
    const held = this.#heldBy(requester) + change;
    if (held > 0) this.#held.set(requester, held);
    else this.#held.delete(requester);
    this.#used += change;
  }
}

export type SlotPurpose = "approvedCall" | "planning";

/** The one slot that a job holds at a time. */
export class JobSlot {
  readonly #slots: Record<SlotPurpose, SlotPool>;
  #work: SlotPurpose | undefined;
  #free: (() => void) | undefined;

  constructor(slots: Record<SlotPurpose, SlotPool>) {
    this.#slots = slots;
  }

  /** What it has, or last asked for, a slot for. */
  get work(): SlotPurpose | undefined {
    return this.#work;
  }

  /** Gives up a slot for other work first. */
  async take(work: SlotPurpose, requester: string): Promise<void> {
    if (this.#free && this.#work === work) return;
    this.free();
    this.#work = work;
    this.#free = await this.#slots[work].take(requester);
  }

  free(): void {
    this.#free?.();
    this.#free = undefined;
  }
}
