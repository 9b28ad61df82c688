import { setTimeout as sleep } from "node:timers/promises";
import { startSlack } from "../../tests/support/slack/index.ts";
import { rate } from "../drive.ts";
import { Rig, type Rows, type Size, usedMemory } from "../rig.ts";
import { APPROVER, environment, openBenchCore } from "../stacks/holdpoint.ts";

/** Redis memory for a run from Slack that waits with its card posted, all of its records and audit entries included. */
export function memory(size: Size): Promise<Rows> {
  return Rig.with(async (rig) => {
    const [redisUrl, slack] = [await rig.redis(), await startSlack()];
    rig.closers.defer(slack.close);
    slack.users[APPROVER.id] = { name: APPROVER.name };
    const tokens = { SLACK_API_URL: slack.apiUrl, SLACK_BOT_TOKEN: slack.botToken, SLACK_APP_TOKEN: slack.appToken };
    await rig.service("start", { ...environment(redisUrl), ...tokens });
    const { store, outbox } = await openBenchCore(redisUrl, rig.closers);

    let given = 0;
    async function pause(runs: number, text: string): Promise<number> {
      await rate(
        runs,
        async () => {
          // A channel each, because Slack takes one post a second in a channel.
          const channel = `C0N${given++}`;
          slack.channels[channel] = { name: channel, members: [slack.botUserId, "U0ASKER", APPROVER.id] };
          const { body } = await slack.command({ user: "U0ASKER", channel, text });
          if (!body?.text.includes("run_")) throw new Error(`A task was not taken: ${body?.text}`);
        },
        4,
      );
      const cards = (): number =>
        slack.messages().filter(({ blocks }) => blocks[0]?.block_id.includes("/card/")).length;
      while (cards() < given || (await outbox.depths()).some(({ jobs }) => jobs > 0)) {
        const answer = slack.messages().find(({ blocks }) => blocks[0]?.block_id.includes("/answer/"));
        if (answer) throw new Error(`A run ended without pausing: ${slack.textOf(answer)}`);
        await sleep(500);
      }
      return usedMemory(store.redis);
    }

    const rows = [["A paused run from Slack", "Redis memory"]];
    let before = await pause(size(100), "delete the q1 sales file");
    for (const text of ["delete the q1 sales file", "delete user 2"]) {
      const after = await pause(size(200), text);
      rows.push([text, `${((after - before) / size(200) / 1000).toFixed(1)} kB`]);
      before = after;
    }
    return rows;
  });
}
