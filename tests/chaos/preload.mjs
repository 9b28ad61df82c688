// Loaded with `node --import` into each bot and worker. All that the harness knows of Holdpoint's insides is here.
import { createDecipheriv, hkdfSync } from "node:crypto";
import dns from "node:dns";
import { existsSync, readFileSync, unlinkSync, writeSync } from "node:fs";
import { createRequire, register } from "node:module";
import { Socket } from "node:net";
import { join } from "node:path";
import { isMainThread } from "node:worker_threads";

/** More than the 3 s for which a claim was good in 779c135. */
const SLOW_CONNECTION_MS = 3500;
/** A worker renews its 4 s leases every second, so one that is busy for longer than this can lose them. */
const BLOCKED_MS = 3000;

/** To switch a guard off, these pieces of the built program are replaced as it is loaded: [file, text, replacement]. */
export const GUARDS = {
  // A call is sent with no record that it was begun.
  claim: [["worker/graph/executor/claim-call.js", "await recorder.claim(", "(() => restoredAt)("]],
  // A worker that wakes up after it was replaced sends the call that it had claimed.
  fencing: [["worker/graph/executor/claim-call.js", "performance.now() + CLAIM_GOOD_FOR_MS", "Infinity"]],
  // A bundled tool may commit although the worker has stored nothing.
  "save-first": [["worker/graph/executor/save-changes.js", "const saving =", "return {}; const saving ="]],
  // The worker runs a call whatever its verdict.
  verdict: [
    ["worker/graph/nodes/hold.js", "(approval, verdict,", '(approval, { type: "approved" },'],
    [
      "worker/graph/nodes/gate.js",
      "return checkApprovedCall(call, await context.recorder.loadApproval(stage.approvalId), context);",
      `const { request } = await context.recorder.loadApproval(stage.approvalId);
       return [{ type: "order", order: { call: request.call, approvalId: stage.approvalId, restoredAt: 0 } }];`,
    ],
  ],
  // Nobody enqueues the jobs that a dead process owed.
  sweeper: [["cli/wiring/service.js", "core.outbox.startSweeping();", ""]],
  // A post whose reply was lost is made again without a look for it.
  "post-search": [["bot/delivery/message-tracker.js", "await findPostedMessage(", "void ("]],
};

/** Where the program names the data format that it writes. */
export const FORMAT = /^export const FORMAT = \d+/m;

/** Throws unless each of a guard's edits would take effect in a built checkout. */
export function checkGuard(checkout, name) {
  for (const [file, text] of GUARDS[name]) {
    // A build leaves the output of a file that has since been moved, which nothing loads any more.
    const exists = existsSync(join(checkout, "src", file.replace(/\.js$/, ".ts")));
    if (exists && readFileSync(join(checkout, "dist", file), "utf8").includes(text)) continue;
    const fault = exists ? `no longer has "${text}"` : "is no longer built";
    throw new Error(`dist/${file} ${fault}. Bring the guard "${name}" in tests/chaos/preload.mjs up to date.`);
  }
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (!url.includes("/dist/") || url.includes("/node_modules/")) return loaded;
  const edits = (GUARDS[process.env.CHAOS_WITHOUT] ?? []).filter(([file]) => url.endsWith(`/dist/${file}`));
  let source = edits.reduce((source, [, text, by]) => source.replace(text, by), String(loaded.source));
  if (process.env.CHAOS_NEWER) source = source.replace(FORMAT, "$& + 1");
  return { ...loaded, source };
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
  "connecting slowly": { before: (seen) => seen.slowConnection },
  "storing a vote": { sent: commits("approval.voted") },
  "storing a claim": { sent: commits("call.claimed") },
  "storing a result": { sent: commits("call.ended") },
};

/** Straight to the descriptor, since nothing that is queued will be sent after a signal. */
const report = (event, more) => writeSync(2, `\nchaos: ${JSON.stringify({ event, at: Date.now(), ...more })}\n`);
const runIn = (text) => /run_\w+/.exec(text)?.[0];

/** A commit is known by the audit entries in it, each of which follows XADD, a count and its field's name. */
function eventsIn(args, key) {
  return args.flatMap((sealed, at) => {
    if (args[at - 3] !== "XADD" || !Buffer.isBuffer(sealed)) return [];
    const header = sealed.subarray(0, 17);
    const decipher = createDecipheriv("aes-256-gcm", key, header.subarray(5));
    return JSON.parse(decipher.update(sealed.subarray(17, -16))).event;
  });
}

/** Only one process can take the file that the harness has left. */
function dieIfAsked(order) {
  try {
    unlinkSync(order);
  } catch {
    return;
  }
  process.kill(process.pid, "SIGKILL");
}

/** It counts processor time, so that neither a freeze nor a busy machine looks like a block. */
function reportBlocks() {
  let before = process.cpuUsage();
  setInterval(() => {
    const ms = Math.round(process.cpuUsage(before).user / 1000);
    if (ms > BLOCKED_MS) report("blocked", { ms });
    before = process.cpuUsage();
  }, 100).unref();
}

async function watch() {
  const { Redis } = createRequire(process.argv[1])("ioredis");
  const key = Buffer.from(hkdfSync("sha256", process.env.HOLDPOINT_SECRET, "holdpoint", "seal", 32));
  /** One trap at a time: `{ moment, signal }`. With no signal, it cuts the connection to Redis instead. */
  let trap;

  function spring(armed, about = "", connection = undefined) {
    if (trap !== armed) return;
    trap = undefined;
    report("sprang", { runId: runIn(about), signal: armed.signal });
    if (armed.signal) process.kill(process.pid, armed.signal);
    else connection.destroy();
  }
  const isDue = (when, seen) => MOMENTS[trap?.moment]?.[when]?.(seen);

  const { sendCommand } = Redis.prototype;
  Redis.prototype.sendCommand = function (command, ...rest) {
    const armed = trap;
    const events = eventsIn(command.args, key);
    if (events.includes("call.claimed")) report("claiming", { runId: runIn(command.args.join(" ")) });
    if (!armed) return sendCommand.call(this, command, ...rest);
    const seen = { redis: command.args.join(" "), events };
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

  /** The pipes from bundled tool servers that have asked to commit, and have not replied yet. */
  const committing = new WeakSet();
  function dieDuringChange(pipe, text) {
    if (text.includes('"question":{"type":"save"')) {
      committing.add(pipe);
      dieIfAsked("die-before-saving");
    } else if (text.includes('"content"') && !text.includes('"structuredContent"') && committing.delete(pipe))
      dieIfAsked("die-after-commit");
  }

  for (const [method, way] of [
    ["write", "toTool"],
    ["push", "fromTool"],
  ]) {
    const original = Socket.prototype[method];
    Socket.prototype[method] = function (chunk, ...rest) {
      if (way === "fromTool") dieDuringChange(this, String(chunk));
      const text = trap ? String(chunk) : "";
      if (text.includes('"jsonrpc"') && isDue("before", { [way]: text })) spring(trap, text);
      const passed = original.call(this, chunk, ...rest);
      // The tool has its answer, and races the worker's death.
      if (way === "toTool" && String(chunk).startsWith('{"result":{},')) dieIfAsked("die-after-saving");
      return passed;
    };
  }

  const { fetch } = globalThis;
  globalThis.fetch = async (url, init) => {
    const response = await fetch(url, init);
    const isPost = trap && response.ok && String(url).endsWith("chat.postMessage");
    if (isPost && isDue("after", { post: decodeURIComponent(init.body) })) spring(trap);
    return response;
  };

  // Only the HTTP tool server is reached by a name, and each connection to it begins with a look-up of that.
  const { lookup } = dns;
  dns.lookup = (name, ...rest) => {
    if (name !== "localhost") return lookup(name, ...rest);
    const slowConnection = existsSync("slow-connections");
    if (isDue("before", { slowConnection })) spring(trap);
    setTimeout(lookup, slowConnection ? SLOW_CONNECTION_MS : 0, "127.0.0.1", ...rest);
  };

  reportBlocks();
  process.on("message", (message) => {
    trap = message.trap;
    if (trap?.moment === "now") spring(trap);
  });
  process.on("disconnect", () => process.exit(1));
  // The channel to the harness must not keep a process alive that has stopped.
  process.channel.unref();
}

if (isMainThread && (GUARDS[process.env.CHAOS_WITHOUT] || process.env.CHAOS_NEWER)) register(import.meta.url);
if (isMainThread && process.env.CHAOS_WATCH) {
  await watch();
}
