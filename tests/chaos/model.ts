import { type OpenAiStandIn, type Reply, taskOf, toolResults } from "../support/openai-stand-in.ts";
import { callsOf, taskIn } from "./plan.ts";

export type Model = ReturnType<typeof playModel>;

/** Has the model make each task's calls in turn. Like a real one, it tries again after a call that failed. */
export function playModel(standIn: OpenAiStandIn, seed: number) {
  const spoilers = new Set<Reply>();
  // A run rightly ends if the model fails it again and again, so each task meets one fault at most.
  const spoilt = new Set<number>();

  standIn.respondWith((request) => {
    const task = taskIn(taskOf(request));
    const [spoiler] = spoilers;
    if (spoiler && !spoilt.has(task)) {
      spoilt.add(task);
      spoilers.delete(spoiler);
      return spoiler;
    }
    const next = callsOf(seed, task)[toolResults(request).filter(({ outcome }) => outcome === "ok").length];
    return next ? { calls: [{ tool: `ops__${next.tool}`, args: { change: next.change } }] } : { content: "All done." };
  });

  /** A reply that is put here answers one request, and is taken out when it has. */
  return { spoilers };
}
