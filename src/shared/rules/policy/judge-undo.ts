import type { Gate, PolicyInput, Ruling } from "./ruling.ts";

/**
 * The ruling on an undo. It is the strictest of the undo's own, today's on each call that it reverses, and the one that
 * those calls' tools would get for the undo's effect. The people who had to approve those calls must approve it too.
 */
export function judgeUndo({ undoes = [], ...undo }: PolicyInput, judge: (input: PolicyInput) => Ruling): Ruling {
  const own = judge(undo);
  const originals = undoes.map(({ call }) => judge(call));
  const byTool = new Map(undoes.map(({ call }) => [call.tool, call]));
  const alike = [...byTool.values()].map((call) =>
    judge({ ...call, undoes: undefined, reach: undo.reach, effect: undo.effect }),
  );
  const all = [own, ...originals, ...alike];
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
  const added = [own, ...alike].flatMap(listBindingGates);
  // The default is for a call that nothing else puts before people.
  const binding = [...inherited, ...added.filter(({ rule }) => rule !== "default" || inherited.length === 0)];
  // No standing approval covers an undo.
  const gates = (binding.length > 0 ? binding : own.gates).map(({ standing: _, ...gate }) => gate);
  const distinct = [...new Map(gates.map((gate) => [JSON.stringify(gate), gate])).values()];
  const reason = whyPeopleDecide({ ...undo, undoes }, all);
  if (!reason) return { ...combined, gates: distinct };
  return { ...combined, effect: "gate", rule: distinct[0]?.rule ?? own.rule, reason, gates: distinct };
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
