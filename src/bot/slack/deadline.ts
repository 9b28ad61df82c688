/** Slack allows 3 s for an acknowledgement, including the network's round trip. */
export const ACKNOWLEDGE_WITHIN_MS = 2500;
/** Redis refuses a commit after this time, so that a request reported as failed cannot take effect later. */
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
