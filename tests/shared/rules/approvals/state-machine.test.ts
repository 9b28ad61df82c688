import fc from "fast-check";
import { expect, test } from "vitest";
import type { Approval } from "../../../../src/shared/rules/approvals/approval.ts";
import { applyEvent } from "../../../../src/shared/rules/approvals/state-machine.ts";

/** `human` is the truth that the rules cannot see. Ana comes under two names. Cy is the requester. */
const CAST = [
  { human: "ana", person: { id: "U1", name: "Ana", email: "ana@example.com" } },
  { human: "ana", person: { id: "ana@example.com", name: "Ana", email: "ana@example.com" } },
  { human: "ben", person: { id: "U2", name: "Ben", groups: ["@finance"] } },
  { human: "cy", person: { id: "U3", name: "Cy" } },
  { human: "di", person: { id: "U4", name: "Di" } },
  { human: "stranger", person: { id: "U5", name: "Stranger" } },
];
const MEMBERS = { "ana@example.com": "ana", "@finance": "ben", U3: "cy", U4: "di" };
const STRENGTH = { none: 0, totp: 1, passkey: 2 };
const EXPIRY = 100;

const names = Object.keys(MEMBERS);
const anyGate = fc.record({
  rule: fc.constant("a rule"),
  approvers: fc.oneof(fc.constant(names.slice(0, 3)), fc.subarray(names, { minLength: 1 })),
  minApprovals: fc.constantFrom(1, 2, 2),
  allowSelfApproval: fc.boolean(),
  timeoutMs: fc.constant(EXPIRY),
  escalate: fc.option(fc.record({ afterMs: fc.nat(60), to: fc.constant(["U4"]) }), { nil: undefined }),
  factor: fc.constantFrom(undefined, undefined, "totp", "passkey"),
});
const anyGates = fc.array(anyGate, { minLength: 1, maxLength: 2 });
const actor = {
  who: fc.constantFrom(...CAST),
  behind: fc.constantFrom(0, 0, 0, 0, 1, 2),
  factor: fc.constantFrom(undefined, { type: "totp" }, { type: "passkey" }),
};
const move = (weight, type, more = {}) => ({
  weight,
  arbitrary: fc.record({ type: fc.constant(type), after: fc.nat(9), ...more }),
});
const anyMove = fc.oneof(
  move(30, "approve", actor),
  move(1, "deny", actor),
  move(1, "request_changes", actor),
  move(5, "edit", actor),
  move(6, "revised", { gates: anyGates, behind: actor.behind }),
  move(2, "edit_refused", { behind: actor.behind }),
  move(4, "policy", { gates: anyGates }),
  move(3, "tick"),
  move(1, "restored"),
  move(1, "cancel"),
);

function pending(gates): Approval {
  const call = { tool: "pay", args: { version: -1 }, free: false, earlierArgs: [] };
  return {
    ...{ id: "apr_1", salt: "", onSlack: false, hidden: { fields: [], values: [] } },
    ...{ gates, revision: 1, votes: [], createdAt: 0, tickedAt: 0, expiresAt: EXPIRY },
    requester: CAST[3].person,
    request: { kind: "confirmation", call, schema: {} },
  };
}

function eventOf({ type, who, behind = 0, factor, gates }, approval, version, now) {
  const revision = approval.revision - behind;
  const doer = { by: who?.person, via: "web", revision, factor };
  if (type === "edit") return { ...doer, type, args: { version } };
  if (who) return { ...doer, type: "vote", choice: { type, note: "No." } };
  return { type, revision, gates, at: now, args: approval.edit?.args, hidden: approval.hidden, reason: "No." };
}

function admits(gate, { human, at }) {
  const named = [...gate.approvers, ...(gate.escalate && at >= gate.escalate.afterMs ? gate.escalate.to : [])];
  return named.some((name) => MEMBERS[name] === human) && (gate.allowSelfApproval || human !== "cy");
}

/** Plays the moves, and checks each step against its own account of who approved what. Gives the verdict's type. */
function play(gates, moves) {
  let approval = pending(gates);
  let consents = [];
  let now = 0;
  for (const [version, move] of [...moves, { type: "tick", after: EXPIRY }].entries()) {
    now += move.after;
    if (move.type === "policy") {
      if (!approval.verdict) approval = { ...approval, gates: move.gates };
      continue;
    }
    const before = approval;
    approval = applyEvent(before, eventOf(move, before, version, now), now).approval;
    if (before.verdict) {
      expect(approval).toBe(before);
      continue;
    }
    if (now >= EXPIRY) {
      expect(approval.verdict?.type).toBe("expired");
      continue;
    }

    const act = { human: move.who?.human, at: now, strength: STRENGTH[move.factor?.type ?? "none"] };
    const hasSay = move.behind === 0 && before.gates.some((gate) => admits(gate, act));
    if (move.who && !hasSay) expect(approval).toBe(before);
    if (move.type === "deny" && hasSay) expect(approval.verdict?.type).toBe("denied");
    if (move.type === "approve" && hasSay && !before.edit) consents.push({ ...act, args: before.request.call.args });
    if (approval.restoredAt !== before.restoredAt) consents = [];
    if (approval.verdict?.type !== "approved") continue;

    expect([move.type, before.edit]).toEqual(["approve", undefined]);
    const needed = Math.max(...approval.gates.map(({ factor }) => STRENGTH[factor ?? "none"]));
    const sound = consents.filter(({ args, strength }) => args === approval.request.call.args && strength >= needed);
    for (const gate of approval.gates) {
      const humans = new Set(sound.filter((consent) => admits(gate, consent)).map(({ human }) => human));
      expect(humans.size).toBeGreaterThanOrEqual(gate.minApprovals);
    }
  }
  return approval.verdict?.type;
}

test("any order of events gives one verdict, and no approval without a quorum of distinct, eligible people on the final arguments", () => {
  const verdicts = new Set();
  const moves = fc.array(anyMove, { maxLength: 30, size: "max" });
  fc.assert(
    fc.property(anyGates, moves, (gates, each) => void verdicts.add(play(gates, each))),
    { seed: 3, numRuns: 2000 },
  );
  expect([...verdicts].sort()).toEqual(["approved", "cancelled", "changes_requested", "denied", "expired"]);
});

test("someone who voted again for a second factor still counts once when the policy drops it", () => {
  const gate = { rule: "a rule", approvers: names, minApprovals: 2, allowSelfApproval: true, timeoutMs: EXPIRY };
  const ana = { type: "approve", after: 1, who: CAST[0], behind: 0 };
  const policy = (factor) => ({ type: "policy", after: 1, gates: [{ ...gate, factor }] });
  expect(play([gate], [ana, policy("totp"), { ...ana, factor: { type: "totp" } }, policy(undefined), ana])).toBe(
    "expired",
  );
});
