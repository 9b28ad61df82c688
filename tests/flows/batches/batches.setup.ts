import { loadCard } from "../../../src/shared/operations/approvals/load-card.ts";
import { call, createAgent, DONE } from "../../support/agent.ts";
import type { WorldOptions } from "../../support/world.ts";

export const write = (path: string, content = "text") => call("write_file", { path, content });
export const writes = (count: number) => Array.from({ length: count }, (_, at) => write(`out/${at + 1}.txt`));

/** A running world in which the card for the model's first reply waits. `later` are its next replies. */
export async function waitingOnBatch(calls, options: WorldOptions & { bank?: boolean } = {}, later = []) {
  const agent = await createAgent(options);
  agent.model.script({ calls }, ...later);
  agent.model.respondWith(() => DONE);
  const { url } = await agent.start();
  const runId = await (options.slack ? agent.task("tidy up the reports") : agent.give());
  /** The card that the run waits for next. */
  const next = async (after = undefined) => loadCard(agent.store, (await agent.approval(runId, after)).id);
  return { agent: { ...agent, url }, slack: agent.slack, runId, next, card: await next() };
}
