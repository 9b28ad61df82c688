import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { vi } from "vitest";
import * as deadline from "../../src/bot/slack/deadline.ts";
import type { ScriptedCall } from "./openai-stand-in.ts";
import { scratchFolder } from "./scratch.ts";
import { createWorld, startWorld, until, type World, type WorldOptions } from "./world.ts";

export const Q1 = "reports/q1_sales.csv";
export const DELETE = "delete the q1 sales file";

/** A policy whose one rule gates deleting a file, with these further keys. */
export const deleting = (keys: string) => `rules: [{ tool: delete_file, require_approval: true, ${keys} }]`;

/** Gives a task, and waits for its first card. */
export async function untilCard(world: World, task = DELETE, where: Parameters<World["task"]>[1] = {}) {
  const runId = await world.task(task, where);
  const asked = await world.approval(runId);
  return { runId, asked, message: await world.card(asked) };
}

/** A running world in which the card for deleting the q1 file waits. */
export async function waiting(options: WorldOptions = {}) {
  const world = await startWorld(options);
  return { world, slack: world.slack, ...(await untilCard(world)) };
}

/** A running world in which the card for the model's one call waits. After that call, the model says "All done." */
export async function waitingOn(call: ScriptedCall, options: WorldOptions = {}) {
  const file = join(scratchFolder(), "ledger.jsonl");
  const server = fileURLToPath(new URL("./mcp-servers/ledger.mjs", import.meta.url));
  const bank = { command: process.execPath, args: [server], env: { LEDGER_FILE: file } };
  const world = await createWorld({
    model: true,
    ...(call.tool.startsWith("bank__") && { mcpServers: { bank } }),
    ...options,
  });
  world.model.script({ calls: [call] });
  world.model.respondWith(() => ({ content: "All done." }));
  await world.start();
  const lines = () => (existsSync(file) ? readFileSync(file, "utf8").trim().split("\n") : []);
  const transfers = () => lines().map((line) => JSON.parse(line).arguments);
  return { world, slack: world.slack, transfers, ...(await untilCard(world, "do it")) };
}

/**
 * Gives the stand-in and the bots of this process half a minute in place of Slack's three seconds. It is for a test of
 * what a crowd of requests decides, which must not depend on how fast the machine gets through them.
 */
export function allowSlowAcknowledgements({ slack }: World) {
  const { rejectAfter, ACKNOWLEDGE_WITHIN_MS, STORE_WITHIN_MS } = deadline;
  const more = 27_000;
  slack.options.ackTimeoutMs += more;
  vi.spyOn(deadline, "rejectAfter").mockImplementation((ms, work) => rejectAfter(ms + more, work));
  vi.spyOn(deadline, "ACKNOWLEDGE_WITHIN_MS", "get").mockReturnValue(ACKNOWLEDGE_WITHIN_MS + more);
  vi.spyOn(deadline, "STORE_WITHIN_MS", "get").mockReturnValue(STORE_WITHIN_MS + more);
}

/** The first private reply to the person that reads like `pattern`. */
export function told({ slack }: World, user: string, pattern: RegExp) {
  return until(
    () => slack.ephemerals(user).find((reply) => pattern.test(slack.textOf(reply))),
    `a reply like ${pattern}`,
  );
}

/** By default, the first modal that is more than the one that is shown while a form loads. */
export function modalOf({ slack }: World, user: string, pattern = /^(?!.*One moment)./s) {
  return until(
    () => slack.modal(user) && pattern.test(slack.textOf(slack.modal(user))) && slack.modal(user),
    `a modal like ${pattern}`,
  );
}

export function homeOf({ slack }: World, user: string, pattern: RegExp) {
  return until(
    () => slack.home(user) && pattern.test(slack.textOf(slack.home(user))) && slack.home(user),
    `a Home like ${pattern}`,
  );
}

/** What a slash command answers at once. */
export async function reply({ slack }: World, user: string, text: string) {
  return slack.textOf((await slack.command({ user, text })).body);
}

export const callsTo = ({ slack }: World, method: string) => slack.calls.filter((call) => call.method === method);

/** For a fault's `when`: the message's marker has this in it. */
export const marked = (part: string) => (args: { blocks?: { block_id?: string }[] }) =>
  args.blocks?.[0]?.block_id?.includes(part) ?? false;

export const eventsOf = async (world: World, event: string) =>
  (await world.audit()).filter((entry) => entry.event === event);

/** Everything that the model was last sent. */
export const lastPrompt = ({ model }: World) => JSON.stringify(model.requests.at(-1)?.messages);
