import { consumeApproval } from "../../../src/shared/operations/external/consume-approval.ts";
import { requestApproval } from "../../../src/shared/operations/external/request-approval.ts";
import { nameOnlyDirectory } from "../../../src/shared/rules/people/directory.ts";
import { personFromPrincipal } from "../../../src/shared/rules/people/person.ts";
import { readRequestedRules } from "../../../src/web/api/requested-rules.ts";
import { approvalBody } from "../../../src/web/api/schemas.ts";
import { mockCore } from "../../support/store.ts";

/** A store on `ioredis-mock`, and an agent of asker@example.com that asks for approvals with the API's bodies. */
export function mockCaller(policyText: string) {
  const core = mockCore(policyText);
  const { store, policy } = core;
  const key = { id: "key_test", name: "agent", hash: "", owner: personFromPrincipal("asker@example.com") };
  return {
    ...core,
    async ask(given: object) {
      const body = approvalBody.parse(given);
      const call = { tool: body.action, args: body.args ?? {}, free: false, earlierArgs: [] };
      const wishes = await readRequestedRules(body, call, policy.current(), nameOnlyDirectory);
      return requestApproval(store, policy.current(), key, { kind: "external", call, key, wishes, fingerprint: "" });
    },
    /** Gives why it was refused, or "consumed". */
    async consume({ id }: { id: string }, idempotencyKey = undefined, args = undefined) {
      const result = await consumeApproval(store, policy.current(), id, { args, idempotencyKey });
      return typeof result === "string" ? result : "consumed";
    },
  };
}
