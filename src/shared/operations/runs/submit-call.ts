import { NotAllowed } from "../../base/errors.ts";
import { newId } from "../../base/ids.ts";
import type { ApiKey } from "../../rules/people/api-key.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { type DirectCall, findCallRedactions } from "../../rules/runs/direct-call.ts";
import type { Run } from "../../rules/runs/run.ts";
import { whyNotRequester } from "../../rules/runs/task.ts";
import type { Store } from "../../store/store.ts";
import { RUNS } from "../tables.ts";
import { openRun } from "./open-run.ts";

interface CallSubmission {
  call: DirectCall;
  key: ApiKey;
  /** The key's owner, as the policy knows them. */
  requester: Person;
  fingerprint: string;
  idempotencyKey: string | undefined;
}

/** Stores a run of one call, and owes its start. Under an idempotency key that was used before, gives the earlier run. */
export async function submitCall(store: Store, policy: Policy, submission: CallSubmission): Promise<Run> {
  const { call, key, requester, fingerprint, idempotencyKey } = submission;
  // The reason stays out of the task, since an older worker would hand that to its planner as an instruction.
  const task = `Call ${call.tool}`;
  const refusal = whyNotRequester(requester, true, policy);
  if (refusal) {
    await store.transact(async (tx) =>
      tx.audit({ event: "task.refused", by: requester, detail: { task, via: "api" } }),
    );
    throw new NotAllowed(refusal);
  }

  const id = newId("run", idempotencyKey && `calls/${key.hash}/${idempotencyKey}`);
  const origin = { via: "api", keyId: key.id, call: { keyName: key.name, fingerprint } } as const;
  const draft = { id, task, requester, origin, call, hidden: findCallRedactions(call, policy) };
  return store.transact(async (tx) => (await tx.get(RUNS, id)) ?? openRun(tx, store, draft));
}
