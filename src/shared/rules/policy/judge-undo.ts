import { matchRule } from "./match-rule.ts";
import { distinctGates, isFallback, type Policy, type PolicyRule } from "./policy.ts";
import type { Gate, PolicyInput, Ruling } from "./ruling.ts";

type Judge = (policy: Policy, input: PolicyInput) => Ruling;

/**
 * The ruling on an undo. It is the strictest of the undo's own, today's on each call that it reverses, and the one that
 * those calls' tools, and `change_db` for rows, would get for the undo's effect. The people who had to approve those
 * calls must approve it too.
 */
export function judgeUndo(policy: Policy, { undoes = [], ...undo }: PolicyInput, judge: Judge): Ruling {
  const own = judge(policy, undo);
  const originals = undoes.map(({ call }) => judge(policy, call));
  const byTool = new Map(undoes.map(({ call }) => [call.tool, call]));
  const alike = [...byTool.values()].map((call) =>
    judge(policy, { ...call, undoes: undefined, reach: undo.reach, effect: undo.effect }),
  );
  const asChange = byTool.has("change_db") ? [] : judgeAsChangeDb(policy, undo, judge);
  const all = [own, ...originals, ...alike, ...asChange];
  const combined: Ruling = {
    ...own,
    reviewResult: all.some(({ reviewResult }) => reviewResult),
    redactFields: [...new Set(all.flatMap(({ redactFields }) => redactFields))],
    keepUndo: all.every(({ keepUndo }) => keepUndo),
    readLimits: all.find(({ readLimits }) => readLimits)?.readLimits,
  };
  const denial = all.find(({ effect }) => effect === "deny");
  if (denial) {
    const { effect, rule, reason, gates, reachNote } = denial;
    return { ...combined, effect, rule, reason, gates, reachNote, reviewResult: false };
  }

  const inherited = [...undoes.flatMap(({ gates }) => gates), ...originals.flatMap(listBindingGates)];
  const added = [own, ...alike, ...asChange].flatMap(listBindingGates);
  // The default is for a call that nothing else puts before people.
  const binding = [...inherited, ...added.filter(({ rule }) => rule !== "default" || inherited.length === 0)];
  // No standing approval covers an undo.
  const gates = (binding.length > 0 ? binding : own.gates).map(({ standing: _, ...gate }) => gate);
  const distinct = distinctGates(gates);
  const reason = whyPeopleDecide({ ...undo, undoes }, all);
  if (!reason) return { ...combined, gates: distinct };
  return { ...combined, effect: "gate", rule: distinct[0]?.rule ?? own.rule, reason, gates: distinct };
}

/**
 * What the rules for `change_db` add to an undo of rows. The default and the fallback add nothing, since the undo meets
 * those under its own name. Nor does a condition on the statement alone, since an undo has none, or a ban
 * on the whole tool, which is meant for free SQL.
 */
function judgeAsChangeDb(policy: Policy, { reach, effect, confidence }: PolicyInput, judge: Judge): Ruling[] {
  const tables = [...(reach?.tables ?? []), ...(effect && effect !== "pending" ? effect.tables : [])];
  if (tables.length === 0) return [];
  const input = { tool: "change_db", args: {}, unknownArgs: ["sql"], free: false, reach, effect, confidence };
  const rules = policy.rules.filter(
    (rule) =>
      !isFallback(rule) &&
      !bansTool(rule) &&
      (rule.when?.effectReads || matchRule(rule, input).result !== "unevaluable"),
  );
  const ruling = judge({ ...policy, rules }, input);
  const gates = ruling.gates.filter(({ rule }) => rule !== "default");
  return gates.length > 0 ? [{ ...ruling, gates }] : [];
}

function bansTool({ effect, when, targets }: PolicyRule): boolean {
  return effect === "deny" && !when && !targets;
}

function listBindingGates({ effect, reviewResult, gates }: Ruling): Gate[] {
  return effect === "gate" || reviewResult ? gates : [];
}

function whyPeopleDecide({ undoes = [], effect }: PolicyInput, rulings: Ruling[]): string | undefined {
  if (undoes.some(({ gates }) => gates.length > 0)) return "The call that it reverses needed approval.";
  const warns = effect !== "pending" && effect?.warns;
  if (warns) return "Its preview has a warning, such as that something has changed since, which people must see.";
  return rulings.find((ruling) => ruling.effect === "gate")?.reason;
}
