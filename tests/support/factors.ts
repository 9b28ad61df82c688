import { expect } from "vitest";
import { requestApproval } from "../../src/shared/operations/external/request-approval.ts";
import { beginEnrolment, finishEnrolment } from "../../src/shared/operations/factors/enrol-factor.ts";
import { loadVotePasskeyOptions } from "../../src/shared/operations/factors/verify-vote-factor.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { submitReview } from "../../src/shared/operations/votes/submit-review.ts";
import { applyPolicy } from "../../src/shared/rules/approvals/gates.ts";
import { codeOf, newPasskey } from "./devices.ts";
import { mockCore } from "./store.ts";
import type { World } from "./world.ts";

export const SITE = "https://holdpoint.example.com";
export const [ANA, BEN, CARA] = ["Ana", "Ben", "Cara"].map((name) => ({
  id: `U0${name.toUpperCase()}`,
  name,
  email: `${name.toLowerCase()}@example.com`,
}));

/** Enrolling and voting in a world, with no channel in between. */
export function factorsIn({ store, core }: Pick<World, "store" | "core">) {
  const policy = () => core.policy.current();
  /** Begins an enrolment in a session that began `ageMs` ago. */
  async function begin(person, factor, origin = "operator", ageMs = 0) {
    const enroller = { person, session: { id: "session", origin, startedAt: Date.now() - ageMs } };
    const begun = await beginEnrolment(store, SITE, enroller, factor);
    const finish = (answer) => finishEnrolment(store, policy(), SITE, enroller, { ticket: begun.ticket, ...answer });
    return { ...begun, finish };
  }
  const current = async ({ id }) => applyPolicy(await store.getOrThrow(APPROVALS, id), policy());
  return {
    begin,
    current,
    /** Gives the secret. The present code is used up, and the next is `codeOf(secret, 1)`. */
    async addApp(person) {
      const { secret, finish } = await begin(person, "totp");
      expect(await finish({ code: codeOf(secret) })).toEqual({ status: "enrolled" });
      return secret as string;
    },
    async addPasskey(person, type = undefined) {
      const [passkey, { options, finish }] = [newPasskey(SITE, type), await begin(person, "passkey")];
      expect(await finish({ attestation: passkey.create(options) })).toEqual({ status: "enrolled" });
      return passkey;
    },
    optionsFor: async (person, approval) => loadVotePasskeyOptions(store, SITE, person, await current(approval)),
    /** Opens an approval as an API caller would. */
    ask(wishes = {}, more = {}, args = {}) {
      const key = { id: "key_test", name: "agent", hash: "", owner: { id: "asker", name: "Asker" } };
      const call = { tool: "pay", args, free: false, earlierArgs: [] };
      return requestApproval(store, policy(), key, { kind: "external", call, key, wishes, fingerprint: "", ...more });
    },
    /** Gives why it did not count, or "counted". A string is presented as a code. */
    async vote({ id, revision = 1 }, by, factor = undefined, deed = { type: "approve" }) {
      const presents = typeof factor === "string" ? { type: "totp", code: factor } : factor;
      return (
        (await submitReview(store, policy(), id, { by, via: "web", revision, presents }, deed))[0]?.message ?? "counted"
      );
    },
  };
}

/** A store on `ioredis-mock`, with nothing running. Ana and Ben are the approvers, and so the admins. */
export function mockFactors(policy?: string, approvers = [ANA.email, BEN.id]) {
  const core = mockCore(policy, approvers);
  const events = async (prefix: string) => (await core.audit()).filter(({ event }) => event.startsWith(prefix));
  return { ...core, ...factorsIn({ store: core.store, core }), events };
}
