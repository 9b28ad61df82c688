import { listStanding, OPERATOR } from "../../../src/shared/operations/standing/manage-standing.ts";
import { createWorld, until, type World, type WorldOptions } from "../../support/world.ts";

export const ALLOW = "Approve and allow similar…";
export const TERMS = { for: "1 hour", uses: "20", size: "1" };

/** A policy whose one rule offers standing approvals for writing files, with these further keys. */
export const offering = (keys = "require_approval: true") =>
  `rules: [{ tool: write_file, standing: { for: 1h, uses: 20 }, ${keys} }]`;

/** For each task, the model writes the file that the task names. */
export function writeOnRequest({ model }: World) {
  model.respondWith(({ messages }) =>
    messages.at(-1).role === "user"
      ? { calls: [{ tool: "write_file", args: { path: messages.at(-1).content, content: "text" } }] }
      : { content: "All done." },
  );
}

export function helpersFor(world: World) {
  return {
    inForce: () => listStanding(world.store, world.core.policy.current(), OPERATOR),
    events: async (prefix: string) => (await world.audit()).filter(({ event }) => event.startsWith(prefix)),
    /** How the run first comes to rest: "waiting" for people, or "completed". */
    restOf: (runId: string) =>
      until(async () => {
        const { status } = (await world.run(runId)).state;
        return status !== "queued" && status !== "running" && status;
      }),
  };
}

/** A running world with Slack, in which the card for writing notes/first.txt waits. */
export async function waitingInSlack(options: WorldOptions = {}) {
  const world = await createWorld({ model: true, policy: offering(), ...options });
  writeOnRequest(world);
  const { url } = await world.start();
  const runId = await world.task("notes/first.txt");
  const asked = await world.approval(runId);
  const message = await world.card(asked);
  return { world: { ...world, url }, slack: world.slack, runId, asked, message, ...helpersFor(world) };
}
