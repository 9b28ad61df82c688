import { WebClient } from "@slack/web-api";
import { createEmulator } from "emulate";
import { expect, onTestFinished, test } from "vitest";
import { SLACK_SCOPES } from "../../src/bot/slack/manifest.ts";
import { freePort } from "../support/scratch.ts";
import { postSigned } from "../support/slack/signed-http.ts";
import { createWorld, until } from "../support/world.ts";

// Somebody else's reading of Slack's Web API. It has no commands or clicks, so the test sends those.

const Q1 = "reports/q1_sales.csv";
const BOT = { bot_id: "B0HOLDPOINT", bot_user_id: "U0HOLDPOINT" };
const scopes = Object.keys(SLACK_SCOPES);
const seed = {
  users: [
    { name: "ana", real_name: "Ana", email: "ana@example.com" },
    { name: "sam", real_name: "Sam", email: "sam@example.com" },
  ],
  channels: [{ name: "sales" }],
  oauth_apps: [{ client_id: "1.1", client_secret: "unused", name: "Holdpoint", redirect_uris: [], scopes, ...BOT }],
  tokens: [
    { token: "xoxb-emulated", type: "bot", user_id: BOT.bot_user_id, scopes, ...BOT },
    { token: "xoxp-emulated", type: "user", user: "sam" },
  ],
  strict_scopes: true,
};

async function waitingCard() {
  const port = await freePort();
  const emulator = await createEmulator({ service: "slack", port, seed: { slack: seed } });
  onTestFinished(() => emulator.close());
  const slackApiUrl = `http://127.0.0.1:${port}/api/`;
  const slack = new WebClient("xoxp-emulated", { slackApiUrl, retryConfig: { retries: 0 } });
  const { members = [] } = await slack.users.list({});
  const [ana, sam] = ["ana", "sam"].map((name) => members.find((member) => member.name === name));
  const channel = (await slack.conversations.list()).channels?.find(({ name }) => name === "sales")?.id as string;
  await slack.conversations.invite({ channel, users: BOT.bot_user_id });

  const env = { SLACK_API_URL: slackApiUrl, SLACK_BOT_TOKEN: "xoxb-emulated", HOLDPOINT_APPROVERS: "ana@example.com" };
  const world = await createWorld({ slack: "http", env });
  let service = await world.start();
  let triggers = 0;
  async function send(type: "slash_commands" | "interactive", fields: object) {
    const payload = { trigger_id: `trigger.${++triggers}`, ...fields };
    const answer = await postSigned(`${service.url}/slack/events`, { type, payload, attempt: 0 }, {});
    expect(answer.status).toBe(200);
  }

  const command = { command: "/agent", text: "delete the q1 sales file" };
  await send("slash_commands", { ...command, team_id: sam.team_id, user_id: sam.id, channel_id: channel });
  const { ts } = await until(async () => (await slack.conversations.history({ channel })).messages?.at(-1));
  const inThread = (pattern: RegExp) =>
    until(async () => {
      const { messages = [] } = await slack.conversations.replies({ channel, ts });
      return messages.find((message) => message.ts !== ts && pattern.test(JSON.stringify(message.blocks)));
    }, `a reply like ${pattern}`);
  const card = await inThread(/"Approve"/);
  expect(JSON.stringify(card)).toContain(`Deletes the file ${Q1}`);
  expect(world.file(Q1)).toContain("January");

  await service.stop();
  service = await world.start();
  const click = (user: typeof ana, label: string) =>
    send("interactive", {
      type: "block_actions",
      team: { id: user.team_id },
      user: { id: user.id, team_id: user.team_id },
      channel: { id: channel },
      container: { type: "message", channel_id: channel, message_ts: card.ts },
      message: card,
      actions: buttonsOf(card).filter(({ text }) => text?.text === label),
    });
  return { world, ana, sam, card, click, inThread };
}

function buttonsOf({ blocks }) {
  return blocks.filter(({ type }) => type === "actions").flatMap(({ elements }) => elements);
}

test("against emulate, Approve deletes the file, settles the card and answers in the thread", async () => {
  const { world, ana, sam, card, click, inThread } = await waitingCard();
  // Sam is no approver.
  await click(sam, "Deny");
  await click(ana, "Approve");

  await inThread(/Deleted .*\/answer/);
  expect(world.file(Q1)).toBeUndefined();
  const settled = await inThread(new RegExp(`Approved\\*? by <@${ana.id}>`));
  expect(settled.ts).toBe(card.ts);
  expect(buttonsOf(settled)).toEqual([]);
});

test("against emulate, Deny keeps the file and ends the run with that answer", async () => {
  const { world, ana, card, click, inThread } = await waitingCard();
  await click(ana, "Deny");

  await inThread(/Ana denied it.*\/answer/);
  expect(world.file(Q1)).toContain("January");
  const settled = await inThread(new RegExp(`Denied\\*? by <@${ana.id}>`));
  expect(settled.ts).toBe(card.ts);
  expect(buttonsOf(settled)).toEqual([]);
});
