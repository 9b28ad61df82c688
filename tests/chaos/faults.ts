import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import type { Reply } from "../support/openai-stand-in.ts";
import type { Fault as SlackFault } from "../support/slack/faults.ts";
import { fillRedis, oversizedCall, slowConnections } from "./limit-faults.ts";
import type { Mischief } from "./people.ts";
import { type Fault, onOne, type Scene } from "./scene.ts";
import type { Service } from "./service.ts";
import { killDuringBatch, killDuringFileChanges, killDuringRowChanges } from "./undo-faults.ts";
import { newerFormat, olderRelease } from "./version-faults.ts";
import { after, waitFor } from "./wait.ts";

/** A job's lock and a run's lease last 4 s. */
const PAST_LOCK_MS = 7000;
const LONGEST_FREEZE_MS = 20_000;
/** The bot waits 8 s for Slack. */
const SLACK_HANG_MS = 9000;

/**
 * The faults of one lane come one after another, and the lanes run side by side. Their gaps are counted in runs, on
 * average, so that a slow machine is not buried in faults.
 */
export const LANES: { runsApart: number; faults: Record<string, Fault> }[] = [
  {
    runsApart: 15,
    faults: {
      "kill-bot-at-random": killAtRandom("bot"),
      "kill-stored-not-enqueued": kill("bot", "enqueuing a start"),
      "kill-posted-not-recorded": killAfterPost(),
      "kill-decided-not-resumed": kill("bot", "enqueuing a resume"),
      "redis-reply-lost-for-vote": cut("bot", "storing a vote"),
    },
  },
  {
    runsApart: 12,
    faults: {
      "kill-worker-at-random": killAtRandom("worker"),
      "kill-checkpointed-no-approval": kill("worker", "opening an approval"),
      "kill-claimed-not-executed": kill("worker", "sending a call"),
      "kill-executed-not-recorded": kill("worker", "call answered"),
      "redis-reply-lost-for-claim": cut("worker", "storing a claim"),
      "redis-reply-lost-for-result": cut("worker", "storing a result"),
    },
  },
  {
    runsApart: 20,
    faults: {
      "freeze-at-random": freeze("now"),
      "freeze-before-claim": freeze("claiming"),
      "freeze-after-claim": freeze("claimed"),
    },
  },
  {
    runsApart: 25,
    faults: {
      "redis-killed": onRedis(restartRedis),
      "redis-connections-dropped": onRedis(dropRedisConnections),
      "mcp-killed-before-effect": killToolServer("die-before"),
      "mcp-killed-after-effect": killToolServer("die-after"),
    },
  },
  {
    runsApart: 15,
    faults: {
      "slack-429": spoilSlack({ kind: "rate_limit" }),
      "slack-500": spoilSlack({ kind: "http" }),
      "slack-hangs": spoilSlack({ kind: "hang" }),
      "slack-reply-lost": spoilSlack({ kind: "drop", after: true }, ["chat.postMessage", "chat.update"]),
      "slack-down": slackOutage,
      "slack-socket-dropped": dropSocket,
    },
  },
  {
    runsApart: 8,
    faults: {
      "model-429": spoilModel({ status: 429, headers: { "retry-after": "1" } }),
      "model-500": spoilModel({ status: 500 }),
      "model-hangs": spoilModel({ hang: true }),
      "model-reply-lost": spoilModel({ drop: "body" }),
    },
  },
  {
    runsApart: 4,
    faults: {
      "click-duplicated": misbehave("duplicate click"),
      "click-raced": misbehave("racing clicks"),
      "click-by-bystander": misbehave("bystander's click"),
      "command-duplicated": misbehave("duplicate command"),
    },
  },
  // An older release does not withstand the others in this lane, so it never meets them.
  {
    runsApart: 25,
    faults: {
      "deny-while-slack-hangs": misbehave("overtaking while Slack hangs"),
      "deny-while-slack-fails": misbehave("overtaking while Slack fails"),
      "redis-full": fillRedis,
      "mcp-connects-slowly": slowConnections,
      "call-oversized": oversizedCall,
      "older-release": olderRelease,
    },
  },
];

/** Each is dealt once, when the lanes have ended. */
export const LAST_FAULTS: Record<string, Fault> = {
  "kill-during-file-undo": killDuringFileChanges,
  "kill-during-row-undo": killDuringRowChanges,
  "kill-during-batch": killDuringBatch,
  "newer-format": newerFormat,
};

export const FAULT_NAMES = [...LANES.map(({ faults }) => faults), LAST_FAULTS].flatMap(Object.keys);

function killAtRandom(role: Service["role"]) {
  return onOne(role, async (service) => service.kill());
}

function kill(role: Service["role"], moment: string) {
  return onOne(role, (service, { giveUp }) => service.trap({ moment, signal: "SIGKILL" }, giveUp));
}

/** The card is then found through a click on it, or, if people take longer than the takeover, by the other bot. */
function killAfterPost() {
  return onOne("bot", async (service, { people, random, giveUp }) => {
    people.dawdleMs = random.pick([0, PAST_LOCK_MS]);
    const struck = await service.trap({ moment: "card posted", signal: "SIGKILL" }, giveUp);
    people.dawdleMs = 0;
    return struck;
  });
}

function cut(role: Service["role"], moment: string) {
  return onOne(role, (service, { giveUp }) => service.trap({ moment }, giveUp));
}

/** The worst time to wake is after others have finished the run, so the thaw waits for that. */
function freeze(moment: string) {
  return onOne("worker", async (service, { people, giveUp }) => {
    const caught = await service.trap({ moment, signal: "SIGSTOP" }, giveUp);
    if (!caught) return false;
    const finished = () => !caught.runId || people.answered.has(caught.runId);
    await Promise.all([sleep(PAST_LOCK_MS), waitFor(finished, after(LONGEST_FREEZE_MS, giveUp))]);
    service.thaw();
    return true;
  });
}

function onRedis(fault: Fault): Fault {
  return (scene) => scene.stage.withRedis(() => fault(scene));
}

async function restartRedis({ stage: { redis, outages }, random, giveUp }: Scene) {
  const from = Date.now();
  await redis.kill();
  await sleep(random.between(100, 2000));
  // Its port is of the kind that any outgoing connection may hold for a moment.
  for (;;) {
    try {
      await redis.restart();
      outages.push({ from, to: Date.now() });
      return true;
    } catch (error) {
      if (giveUp.aborted) throw error;
      await sleep(200);
    }
  }
}

async function dropRedisConnections({ stage }: Scene) {
  const client = new Redis(stage.redis.url);
  const dropped = await Promise.all(["normal", "pubsub"].map((type) => client.call("CLIENT", "KILL", "TYPE", type)));
  client.disconnect();
  return dropped.some(Boolean);
}

function killToolServer(order: string): Fault {
  return async ({ stage, giveUp }) => {
    const file = stage.write(order, "");
    const struck = await waitFor(() => !existsSync(file), giveUp);
    stage.outages.push({ from: Date.now(), to: Date.now() });
    rmSync(file, { force: true });
    return struck;
  };
}

/** Strikes a few calls of each method. */
function spoilSlack(fault: SlackFault, methods = ["chat.postMessage", "chat.update", "users.info"]): Fault {
  return async ({ stage, random, giveUp }) => {
    const rules = methods.map((method) => stage.slack.fail(method, fault, { times: random.between(1, 4) }));
    const struck = await waitFor(() => rules.every(({ hits }) => hits > 0), giveUp);
    if (struck && fault.kind === "hang") await sleep(SLACK_HANG_MS);
    for (const rule of rules) rule.abandon();
    return struck;
  };
}

async function slackOutage({ stage, random, giveUp }: Scene) {
  const rule = stage.slack.fail("*", { kind: "http", status: 503 }, { times: Infinity });
  const struck = await waitFor(() => rule.hits > 0, giveUp);
  await sleep(random.between(500, 2500));
  rule.abandon();
  return struck;
}

async function dropSocket({ stage: { slack }, random, giveUp }: Scene) {
  const connection = await waitFor(() => random.pick(slack.connections), giveUp);
  connection?.drop();
  return connection;
}

/** Puts a wish in a set, and waits for whoever grants it to take it out. */
async function wish<T>(wishes: Set<T>, what: T, giveUp: AbortSignal) {
  wishes.add(what);
  await waitFor(() => !wishes.has(what), giveUp);
  return !wishes.delete(what);
}

function spoilModel(reply: Reply): Fault {
  return ({ model, giveUp }) => wish(model.spoilers, reply, giveUp);
}

function misbehave(kind: Mischief): Fault {
  return ({ people, giveUp }) => wish(people.mischief, kind, giveUp);
}
