// Loaded with `node --import` into each bot and worker. All that the harness knows of Holdpoint's insides is here.
import { writeSync } from "node:fs";
import { register } from "node:module";
import { Socket } from "node:net";
import { isMainThread } from "node:worker_threads";

/** To switch a guard off, these pieces of the built program are replaced as it is loaded: [file, text, replacement]. */
export const GUARDS = {
  // A call is sent with no record that it was begun.
  claim: [["worker/graph/nodes/executor.js", "await recorder.claim(", "(() => restoredAt)("]],
  // A worker that wakes up after it was replaced sends the call that it had claimed.
  fencing: [["worker/graph/nodes/executor.js", "performance.now() + CLAIM_GOOD_FOR_MS", "Infinity"]],
  // The worker runs a call whatever its verdict.
  verdict: [
    ["worker/graph/nodes/hold.js", "(approval, approval.verdict,", '(approval, { type: "approved" },'],
    [
      "worker/graph/nodes/gate.js",
      "return recheck(call, await context.recorder.approval(stage.approvalId), context);",
      `const { request } = await context.recorder.approval(stage.approvalId);
       return [{ type: "order", order: { call: request.call, approvalId: stage.approvalId, restoredAt: 0 } }];`,
    ],
  ],
  // Nobody enqueues the jobs that a dead process owed.
  sweeper: [["cli/wiring/service.js", "core.outbox.startSweeping();", ""]],
  // A post whose reply was lost is made again without a look for it.
  "post-search": [["bot/delivery/mailbox.js", "await findPost(", "void ("]],
};

export async function load(url, context, next) {
  const loaded = await next(url, context);
  const edits = GUARDS[process.env.CHAOS_WITHOUT].filter(([file]) => url.endsWith(`/dist/${file}`));
  if (edits.length === 0) return loaded;
  return { ...loaded, source: edits.reduce((source, [, text, by]) => source.replace(text, by), String(loaded.source)) };
}

const enqueues = (queue, job) => (seen) =>
  seen.redis?.includes(`holdpoint:queue:${queue}:`) && seen.redis.includes(`${job}/run_`);
const commits = (event) => (seen) => seen.events?.includes(event);

/** The moments at which a trap can spring, told by what the process sends and receives. */
const MOMENTS = {
  "enqueuing a start": { withhold: enqueues("runs", "start") },
  "enqueuing a resume": { withhold: enqueues("resumes", "resume") },
  "opening an approval": { before: commits("approval.opened") },
  "card posted": { after: (seen) => seen.post?.includes("/card/") },
  claiming: { before: commits("call.claimed") },
  claimed: { after: commits("call.claimed") },
  "sending a call": { before: (seen) => seen.toTool?.includes('"tools/call"') },
  "call answered": { before: (seen) => seen.fromTool?.includes("Applied ") },
  "storing a vote": { sent: commits("approval.voted") },
  "storing a claim": { sent: commits("call.claimed") },
  "storing a result": { sent: commits("call.ended") },
};

async function watch() {
  const { Redis } = await import("ioredis");
  const { Sealer } = await import("../../dist/shared/store/sealer.js");
  const sealer = new Sealer(process.env.HOLDPOINT_SECRET);
  /** One trap at a time: `{ moment, signal }`. With no signal, it cuts the connection to Redis instead. */
  let trap;

  function spring(armed, about = "", connection = undefined) {
    if (trap !== armed) return;
    trap = undefined;
    // Straight to the descriptor, since nothing that is queued will be sent after the signal.
    writeSync(2, `\nchaos: sprang ${/run_\w+/.exec(about)?.[0] ?? ""}\n`);
    if (armed.signal) process.kill(process.pid, armed.signal);
    else connection.destroy();
  }
  const isDue = (when, seen) => MOMENTS[trap?.moment]?.[when]?.(seen);

  /** A commit is known by the audit entries in it. */
  const eventsIn = (args) =>
    args.filter(Buffer.isBuffer).flatMap((sealed) => {
      try {
        return sealer.open("holdpoint:audit", sealed).event;
      } catch {
        return [];
      }
    });

  const { sendCommand } = Redis.prototype;
  Redis.prototype.sendCommand = function (command, ...rest) {
    const armed = trap;
    if (!armed) return sendCommand.call(this, command, ...rest);
    const seen = { redis: command.args.join(" "), events: eventsIn(command.args) };
    if (isDue("withhold", seen)) {
      // The acknowledgement is on its way to Slack, and it is the acknowledged that must not be lost.
      setTimeout(spring, 50, armed);
      return new Promise(() => {});
    }
    if (isDue("before", seen)) spring(armed, seen.redis);
    if (isDue("after", seen)) command.promise.then(() => spring(armed, seen.redis)).catch(() => {});
    const reply = sendCommand.call(this, command, ...rest);
    if (isDue("sent", seen)) process.nextTick(spring, armed, seen.redis, this.stream);
    return reply;
  };

  for (const [method, way] of [
    ["write", "toTool"],
    ["push", "fromTool"],
  ]) {
    const original = Socket.prototype[method];
    Socket.prototype[method] = function (chunk, ...rest) {
      const text = trap ? String(chunk) : "";
      if (text.includes('"jsonrpc"') && isDue("before", { [way]: text })) spring(trap, text);
      return original.call(this, chunk, ...rest);
    };
  }

  const { fetch } = globalThis;
  globalThis.fetch = async (url, init) => {
    const response = await fetch(url, init);
    const isPost = trap && response.ok && String(url).endsWith("chat.postMessage");
    if (isPost && isDue("after", { post: decodeURIComponent(init.body) })) spring(trap);
    return response;
  };

  process.on("message", (message) => {
    trap = message.trap;
    if (trap?.moment === "now") spring(trap);
  });
  process.on("disconnect", () => process.exit(1));
}

if (isMainThread && process.env.CHAOS_WATCH) {
  if (GUARDS[process.env.CHAOS_WITHOUT]) register(import.meta.url);
  await watch();
}
