/** Slack allows 3 s for an acknowledgement, the way there and back included. */
export const ACKNOWLEDGE_WITHIN_MS = 2500;
/** Redis refuses a later commit, so that what a person was told had failed does not happen after all. */
export const STORE_WITHIN_MS = ACKNOWLEDGE_WITHIN_MS - 200;

class DeadlineExceeded extends Error {
  override readonly name = "DeadlineExceeded";
}

/** Rejects if `work` has not settled after `ms`. The work itself is not stopped. */
export function rejectAfter<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineExceeded(`No answer within ${ms} ms.`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
