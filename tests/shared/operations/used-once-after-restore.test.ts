import { expect, test, vi } from "vitest";
import { collectKey, requestKey } from "../../../src/shared/operations/api-keys/request-key.ts";
import { scanPendingIds } from "../../../src/shared/operations/approvals/list-approvals.ts";
import { markRestored } from "../../../src/shared/operations/restores/mark-restored.ts";
import { createSignInLink, redeemSignInLink } from "../../../src/shared/operations/sessions/sign-in-links.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { nameOnlyDirectory } from "../../../src/shared/rules/people/directory.ts";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { mockCore } from "../../support/store.ts";

/** Makes one thing before a restore, and one after it. */
async function makeAround<T>(store, make: () => Promise<T>) {
  const before = await make();
  vi.spyOn(Date, "now").mockReturnValue((await markRestored(store)) + 1);
  return [before, await make()];
}

test("a key that was approved before a restore may have been collected, so it is not given out", async () => {
  const { store, policy } = mockCore("admins: [ana@example.com]");
  const [before, after] = await makeAround(store, async () => {
    const { bootstrap_id } = await requestKey(store, policy.current(), "ana@example.com", "agent");
    for await (const ids of scanPendingIds(store)) {
      await store.transact(async (tx) => {
        for (const id of ids) {
          const approval = await tx.getOrThrow(APPROVALS, id);
          const verdict = approval.verdict ?? { type: "approved", at: Date.now() };
          tx.put(APPROVALS, id, { ...approval, votes: [{ by: localOwner }], verdict });
        }
      });
    }
    return bootstrap_id;
  });
  expect(await collectKey(store, before)).toEqual({ status: "expired" });
  expect(await collectKey(store, after)).toEqual({ status: "approved", api_key: expect.any(String) });
});

test("a sign-in link from before a restore may have been used, so it signs nobody in", async () => {
  const { store } = mockCore();
  const links = await makeAround(store, () => createSignInLink(store, "http://localhost", localOwner, "operator"));
  const [before, after] = links.map((link) => link.split("/").at(-1));
  expect(await redeemSignInLink(store, nameOnlyDirectory, before, "web")).toBeUndefined();
  expect(await redeemSignInLink(store, nameOnlyDirectory, after, "web")).toBeDefined();
});
