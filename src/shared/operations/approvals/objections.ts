import type { Run } from "../../rules/runs/run.ts";
import { RetryLater } from "../../store/redis/retry-later.ts";
import type { Transaction } from "../../store/transaction.ts";
import { STORED_REQUESTS } from "../tables.ts";

/*
 * An objection is a Deny, a request for changes, an "It happened" or a cancel. One that comes from Slack cannot be judged
 * until Slack says who sent it, so the id of its stored request is put on the approval or the run at once. For as long
 * as that request exists, nothing that came later gets ahead of it.
 */

/** Those of the objections that have not been judged yet. */
export async function findOpenObjections(
  records: Pick<Transaction, "get">,
  objections: readonly string[] = [],
): Promise<string[]> {
  const requests = await Promise.all(objections.map((id) => records.get(STORED_REQUESTS, id)));
  return objections.filter((_, at) => requests[at] !== undefined);
}

/** Puts the run's job back while a request to cancel the run has not been judged. */
export async function waitForObjections(records: Pick<Transaction, "get">, run: Run): Promise<void> {
  if ((await findOpenObjections(records, run.objections)).length > 0)
    throw new RetryLater(500, "Slack has yet to confirm who asked to cancel the run");
}
