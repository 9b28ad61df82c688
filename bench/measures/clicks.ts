import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Message, type Slack, startSlack } from "../../tests/support/slack/index.ts";
import { DOCUMENTED_LIMITS } from "../../tests/support/slack/rate-limits.ts";
import { percentile } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { environment } from "../stacks/holdpoint.ts";

const APPROVERS = 70;
/** The other approvers get a copy of each card by DM. */
const IN_CHANNEL = 5;
const CHANNEL = "C0APPROVALS";
const LATENCY_MS = 100;
const CLICK_EVERY_MS = 1500;
const GIVE_UP_MS = 90_000;
const POLICY = "rules: [{ tool: write_file, require_approval: true, approvers: ['@approvers'] }]";

/** How soon a click shows on its card, where Slack allows no more than it documents and each card goes to 70 people. */
export function clicks(size: Size): Promise<Rows> {
  return Rig.with(async (rig) => {
    const slack = await startWorkspace(rig);
    const count = size(20);
    const cards = (): Message[] => slack.messages({ channel: CHANNEL });
    const countCopies = (): number =>
      slack.calls.filter(
        ({ method, args, result }) => method === "chat.postMessage" && result?.ok && /^D/.test(args.channel),
      ).length;
    for (let at = 0; at < count; at++) {
      slack.users[`U0R${at}`] = { name: `Requester ${at}` };
      slack.channels.C0GENERAL?.members.push(`U0R${at}`);
      await giveTask(slack, `U0R${at}`, `write "hello" to note-${at}.txt`);
    }
    const deadline = performance.now() + 4 * GIVE_UP_MS;
    while (cards().length < count || countCopies() < size(400)) {
      if (performance.now() > deadline) throw new Error(`Only ${cards().length} of ${count} cards were posted.`);
      await sleep(500);
    }

    const copies = countCopies();
    const times = await Promise.all(
      cards()
        .slice(0, count)
        .map((card, at) => sleep(at * CLICK_EVERY_MS).then(() => timeClick(slack, `U0P${at % IN_CHANNEL}`, card))),
    );
    const seconds = (ms: number): string => (ms < GIVE_UP_MS ? `${(ms / 1000).toFixed(2)} s` : "never");
    return [
      ["Approvers", "Waiting cards", "Copies by DM", "Shown within 2 s", "Click to card, p50", "Slowest"],
      [
        ...[APPROVERS, count, copies, times.filter((ms) => ms <= 2000).length].map(String),
        ...[percentile(times, 50), Math.max(...times)].map(seconds),
      ],
    ];
  });
}

async function startWorkspace(rig: Rig): Promise<Slack> {
  const slack = await startSlack({ perMinute: DOCUMENTED_LIMITS, postBurst: 6, latencyMs: LATENCY_MS });
  const users = Array.from({ length: APPROVERS }, (_, at) => `U0P${at}`);
  for (const id of users) slack.users[id] = { name: id };
  slack.usergroups.S0APPROVERS = { handle: "approvers", users };
  slack.channels[CHANNEL]?.members.push(...users.slice(0, IN_CHANNEL));
  const [redisUrl, folder] = [await rig.redis(), rig.folder()];
  rig.closers.defer(slack.close);
  writeFileSync(join(folder, "policy.yaml"), POLICY);
  const env = {
    ...environment(redisUrl),
    ...{ HOLDPOINT_POLICY: "policy.yaml", HOLDPOINT_APPROVAL_CHANNEL: CHANNEL },
    ...{ SLACK_API_URL: slack.apiUrl, SLACK_BOT_TOKEN: slack.botToken, SLACK_APP_TOKEN: slack.appToken },
  };
  await rig.service("start", env, folder);
  return slack;
}

/** A bot that has just started on a busy machine may turn a command away. */
async function giveTask(slack: Slack, user: string, text: string): Promise<void> {
  for (let tries = 0; tries < 5; tries++)
    if (/run_|Got it/.test((await slack.command({ user, text })).body?.text)) return;
  throw new Error("The bot takes no tasks.");
}

async function timeClick(slack: Slack, user: string, card: Message): Promise<number> {
  const shown = new Promise<void>((resolve) =>
    slack.watch((message) => message.ts === card.ts && slack.textOf(message).includes("Approved by") && resolve()),
  );
  const began = performance.now();
  await slack.click({ user, message: card, button: "Approve" });
  await Promise.race([shown, sleep(GIVE_UP_MS, undefined, { ref: false })]);
  return performance.now() - began;
}
