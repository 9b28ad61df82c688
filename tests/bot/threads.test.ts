import { expect, test } from "vitest";
import { eventsOf, lastPrompt, untilCard } from "../support/bot.ts";
import { startWorld, until } from "../support/world.ts";

const FILE = "notes/todo.txt";

/** Asker has the file read under `rule`, and the answer repeats what is in it. */
async function thread(rule: string) {
  const world = await startWorld({ model: true, policy: `rules: [{ tool: read_file, ${rule} }]` });
  const { slack, model } = world;
  const secret = world.file(FILE)?.split("\n")[0] ?? "";
  model.script({ calls: [{ tool: "read_file", args: { path: FILE } }] });
  // A model that repeats whatever it has been told.
  model.respondWith(() => ({ content: lastPrompt(world).includes(secret) ? `It says ${secret}` : "I do not know." }));
  const isGated = rule.includes("true");
  const { runId, message } = isGated ? await untilCard(world, "read it") : { runId: await world.task("read it") };
  if (message) await slack.click({ user: "U0ANA", message, button: "Approve" });
  const [answer] = await world.answer(runId);

  /** Gives the prompt of the run that this starts. */
  async function say(user: string, text: string) {
    await slack.mention({ user, text, threadTs: answer?.thread_ts });
    await world.ended((await until(async () => (await eventsOf(world, "task.submitted")).at(-1))).runId ?? "");
    return lastPrompt(world);
  }
  return { secret, say };
}

test.each(["require_approval: true", "review_result: true"])(
  "what one person got under %s stays out of the runs of others in the thread",
  async (rule) => {
    const { secret, say } = await thread(rule);
    expect(await say("U0DAN", "first from Dan")).not.toContain(secret);
    expect(await say("U0ASKER", "say it again")).toMatch(new RegExp(`${secret}.*first from Dan`));
    const again = await say("U0DAN", "second from Dan");
    expect(again).toMatch(/read it.*first from Dan.*say it again/);
    expect(again).not.toContain(secret);
  },
);

test("it stays out when the gated run is further back than the history reaches", async () => {
  const { secret, say } = await thread("require_approval: true");
  for (let times = 0; times < 11; times++) expect(await say("U0ASKER", "say it again")).toContain(secret);
  expect(await say("U0DAN", "what was it?")).not.toContain(secret);
});

test("what needed no approval is there for everyone in the thread", async () => {
  const { secret, say } = await thread("require_approval: false");
  expect(await say("U0DAN", "what was it?")).toContain(secret);
});
