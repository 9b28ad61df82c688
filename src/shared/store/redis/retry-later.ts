/** Thrown by a job that cannot be done yet. It is put back, and this does not count as a failed attempt. */
export class RetryLater extends Error {
  override readonly name: string = "Later";
  readonly delayMs: number;

  constructor(delayMs: number, why: string) {
    super(why);
    this.delayMs = delayMs;
  }
}
