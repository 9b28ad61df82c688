import { setTimeout as sleep } from "node:timers/promises";
import { RUNS } from "../../dist/shared/operations/tables.js";
import { startSlack } from "../../tests/support/slack/index.ts";
import { percentile } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { environment, openBenchCore } from "../stacks/holdpoint.ts";

const PER_SECOND = 200;
const PEOPLE = 200;

/** How soon one bot acknowledges commands, which arrive on time whether or not earlier ones have been answered. */
export async function slack(size: Size): Promise<Rows> {
  const rows = [["Transport", "Commands", "Lost", "Acknowledged, p50", "p99"]];
  for (const transport of ["Socket Mode", "HTTP"] as const)
    rows.push([transport, ...(await Rig.with((rig) => flood(rig, transport, size)))]);
  return rows;
}

async function flood(rig: Rig, transport: "Socket Mode" | "HTTP", size: Size): Promise<string[]> {
  const [redisUrl, standIn] = [await rig.redis(), await startSlack()];
  for (let person = 0; person < PEOPLE; person++) {
    standIn.users[`U0P${person}`] = { name: `Person ${person}` };
    standIn.channels.C0GENERAL?.members.push(`U0P${person}`);
  }
  rig.closers.defer(standIn.close);
  const url = await rig.service("bot", {
    ...environment(redisUrl),
    ...{ SLACK_API_URL: standIn.apiUrl, SLACK_BOT_TOKEN: standIn.botToken },
    ...(transport === "HTTP" ? { SLACK_SIGNING_SECRET: standIn.signingSecret } : { SLACK_APP_TOKEN: standIn.appToken }),
  });
  if (transport === "HTTP") standIn.useHttp(`${url}/slack/events`);

  async function send(commands: number, perSecond: number): Promise<{ ms: number; runId?: string }[]> {
    const began = performance.now();
    const acks: Promise<{ ms: number; runId?: string }>[] = [];
    for (let sent = 0; sent < commands; sent++) {
      // Timed from when it was due, so that a sender which falls behind hides no delay.
      const due = began + (sent * 1000) / perSecond;
      while (performance.now() < due) await sleep(1);
      const acking = standIn.command({ user: `U0P${sent % PEOPLE}`, text: "delete the q1 sales file" });
      acks.push(acking.then(({ body }) => ({ ms: performance.now() - due, runId: /run_\w+/.exec(body?.text)?.[0] })));
    }
    return Promise.all(acks);
  }
  await send(size(500), PER_SECOND / 2);
  const acks = await send(size(3000), PER_SECOND);
  const { store } = await openBenchCore(redisUrl, rig.closers);
  const stored = await Promise.all(acks.map(({ runId }) => runId && store.get(RUNS, runId)));
  const times = acks.map(({ ms }) => ms);
  return [
    String(acks.length),
    String(stored.filter((run) => !run).length),
    ...[50, 99].map((percent) => `${percentile(times, percent).toFixed(1)} ms`),
  ];
}
