import { expect, test, vi } from "vitest";
import { consumeApproval } from "../../../src/shared/operations/external/consume-approval.ts";
import { loadKeyring, saveKeyring } from "../../../src/shared/operations/factors/keyring-store.ts";
import { removeFactor } from "../../../src/shared/operations/factors/remove-factor.ts";
import { REFUSAL_MESSAGES } from "../../../src/shared/rules/approvals/refusal.ts";
import { personFromPrincipal } from "../../../src/shared/rules/people/person.ts";
import { codeOf } from "../../support/devices.ts";
import { ANA, BEN, mockFactors } from "../../support/factors.ts";

const TOTP = { factor: "totp" };
const TWO = { factor: "totp", minApprovals: 2 };
const remove = ({ store }, person = ANA, factor = "totp") => removeFactor(store, { person, factor, by: BEN });
const later = () => vi.setSystemTime(Date.now() + 60_000);

test("a removed factor confirms nothing, whichever name it was removed by, and the other kind stays", async () => {
  const world = mockFactors();
  const secret = await world.addApp(ANA);
  await world.addPasskey(ANA);
  expect(await remove(world, personFromPrincipal(ANA.email))).toEqual({ reopened: 0, onSlack: false });
  expect(await remove(world)).toBeUndefined();
  const asked = await world.ask(TOTP);
  expect(await world.vote(asked, ANA, codeOf(secret, 1))).toBe(REFUSAL_MESSAGES.no_totp);
  expect((await loadKeyring(world.store, ANA)).passkey).toBeDefined();
  expect(await world.events("factor.removed")).toMatchObject([{ by: BEN, detail: { for: ANA.email, factor: "totp" } }]);
});

test("a pending approval loses its vote, which can be cast again with a new factor", async () => {
  const world = mockFactors();
  const [lost, bens, asked] = [await world.addApp(ANA), await world.addApp(BEN), await world.ask(TWO)];
  await world.vote(asked, ANA, codeOf(lost, 1));
  expect((await remove(world)).reopened).toBe(1);
  expect(await world.events("approval.vote_voided")).toMatchObject([{ approvalId: asked.id }]);
  await world.vote(asked, BEN, codeOf(bens, 1));
  expect(await world.current(asked)).toMatchObject({ votes: [{ by: { id: BEN.id } }] });
  later();
  await world.vote(asked, ANA, codeOf(await world.addApp(ANA), 1));
  const used = await consumeApproval(world.store, world.policy.current(), asked.id, {});
  expect(used.consumed).toBeDefined();
});

test("the vote does not count even if the removal stopped before it reached the approval", async () => {
  const world = mockFactors();
  const [lost, bens, asked] = [await world.addApp(ANA), await world.addApp(BEN), await world.ask(TWO)];
  await world.vote(asked, ANA, codeOf(lost, 1));
  await world.store.transact(async (tx) =>
    saveKeyring(tx, ANA, { ...(await loadKeyring(tx, ANA)), removed: { totp: { at: Date.now(), by: BEN } } }),
  );
  await world.vote(asked, BEN, codeOf(bens, 1));
  expect((await world.current(asked)).verdict).toBeUndefined();
});

test("what it approved cannot be used, and what the person approved without it can", async () => {
  const world = mockFactors();
  const [lost, withCode, without] = [await world.addApp(ANA), await world.ask(TOTP), await world.ask()];
  await world.vote(withCode, ANA, codeOf(lost, 1));
  await world.vote(without, ANA);
  await remove(world);
  const consume = ({ id }) => consumeApproval(world.store, world.policy.current(), id, {});
  expect([await consume(withCode), (await consume(without)).id]).toEqual(["factor_removed", without.id]);
});
