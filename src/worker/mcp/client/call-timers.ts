export interface CallTimeouts {
  /** The longest silence. */
  idleMs: number;
  totalMs: number;
}

/** A call's two time limits. `onTimeUp` gets words that complete "The server …". */
export class CallTimers {
  readonly #start: () => NodeJS.Timeout[];
  #timers: NodeJS.Timeout[];
  #holds = 0;

  constructor({ idleMs, totalMs }: CallTimeouts, onTimeUp: (why: string) => void) {
    this.#start = () => [
      setTimeout(onTimeUp, idleMs, `did not answer within ${idleMs / 1000} s`),
      setTimeout(onTimeUp, totalMs, `was still working after ${totalMs / 1000} s`),
    ];
    this.#timers = this.#start();
  }

  noteProgress(): void {
    this.#timers[0]?.refresh();
  }

  /** The time that a person takes is not the server's. Both limits begin again afterwards. */
  async holdDuring<T>(work: Promise<T>): Promise<T> {
    this.stop();
    try {
      return await work;
    } finally {
      if (--this.#holds === 0) this.#timers = this.#start();
    }
  }

  stop(): void {
    this.#holds += 1;
    for (const timer of this.#timers.splice(0)) clearTimeout(timer);
  }
}
