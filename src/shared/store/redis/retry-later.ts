/** Thrown by a job that cannot be done yet. It is put back, and this does not count as a failed attempt. */
export class RetryLater extends Error {
  override readonly name: string = "Later";
  readonly delayMs: number;

  constructor(delayMs: number, why: string) {
    // A busy bot throws hundreds a second, and nobody reads their stacks.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(why);
    Error.stackTraceLimit = stackTraceLimit;
    this.delayMs = delayMs;
  }
}
