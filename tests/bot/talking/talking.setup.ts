import { newId } from "../../../src/shared/base/ids.ts";
import { RUNS } from "../../../src/shared/operations/tables.ts";
import { DELETE, eventsOf } from "../../support/bot.ts";
import { startWorld, until, type World, type WorldOptions } from "../../support/world.ts";

/** The id of the run that a message began, once there is one. */
export async function runOf({ store }: World, { channel, ts }: { channel: string; ts: string }) {
  return (await until(() => store.get(RUNS, newId("run", `${channel}/${ts}`)), "the message's run")).id;
}

export const countRuns = async (world: World) => (await eventsOf(world, "task.submitted")).length;

/** A world whose model answers "Done." once its script has run out. */
export async function withModel(options: WorldOptions = {}) {
  const world = await startWorld({ model: true, ...options });
  world.model.respondWith(() => ({ content: "Done." }));
  return world;
}

/** Asker has mentioned the app, and the card for deleting the q1 file waits in that thread. */
export async function cardInThread(options: WorldOptions = {}) {
  const world = await startWorld(options);
  const { slack } = world;
  const said = await slack.mention({ user: "U0ASKER", text: DELETE });
  const runId = await runOf(world, said);
  const asked = await world.approval(runId);
  const card = await world.card(asked);
  const reply = (user: string, text: string) => slack.mention({ user, text, threadTs: said.ts });
  return { world, slack, said, runId, asked, card, reply };
}
