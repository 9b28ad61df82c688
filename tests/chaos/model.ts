import { type OpenAiStandIn, type Reply, type ScriptedCall, taskOf, toolResults } from "../support/openai-stand-in.ts";
import { callsOf, OVERSIZED, taskIn } from "./plan.ts";

export type Model = ReturnType<typeof playModel>;

/** A call that the next task makes, and makes again if its worker is replaced, until the model is told its outcome. */
export interface Insisted {
  call: ScriptedCall;
  place?: { task: number; results: number };
  outcome?: string;
}

/** Has the model make each task's calls in turn. Like a real one, it tries again after a call that failed. */
export function playModel(standIn: OpenAiStandIn, seed: number) {
  const model = {
    /** A reply that is put here answers one request, and is taken out when it has. */
    spoilers: new Set<Reply>(),
    insisted: undefined as Insisted | undefined,
    /** The MCP server that new calls go to. */
    server: "ops",
    /** The calls of each task "raise <name>", by that name. */
    reversible: new Map<string, ScriptedCall[]>(),
  };
  const { spoilers } = model;
  // A run rightly ends if the model fails it again and again, so each task meets one fault at most.
  const spoilt = new Set<number>();

  standIn.respondWith((request) => {
    const task = taskIn(taskOf(request));
    const results = toolResults(request);
    const raise = model.reversible.get(taskOf(request).replace("raise ", ""));
    if (raise) return results.some(({ outcome }) => outcome === "ok") ? { content: "All done." } : { calls: raise };
    const { insisted } = model;
    if (insisted && !insisted.outcome) {
      insisted.place ??= { task, results: results.length };
      if (insisted.place.task === task) {
        insisted.outcome = results[insisted.place.results]?.outcome;
        if (!insisted.outcome) return { calls: [insisted.call] };
      }
    }
    const [spoiler] = spoilers;
    if (spoiler && !spoilt.has(task)) {
      spoilt.add(task);
      spoilers.delete(spoiler);
      return spoiler;
    }
    const done = results.filter(({ outcome, content }) => outcome === "ok" && !content.includes(OVERSIZED));
    const next = callsOf(seed, task)[done.length];
    if (!next) return { content: "All done." };
    return { calls: [{ tool: `${model.server}__${next.tool}`, args: { change: next.change } }] };
  });

  return model;
}
