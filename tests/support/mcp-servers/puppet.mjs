// A stdio MCP server that does what a test says, at start-up (the JSON file SCRIPT) and in each call (its arguments).
// It appends each start and each call to the file EVENTS.
import { spawn } from "node:child_process";
import { appendFileSync, closeSync, readFileSync } from "node:fs";
import { send, serveStdio, text } from "./rpc.mjs";

const script = () => JSON.parse(readFileSync(process.env.SCRIPT, "utf8"));
const record = (event) => appendFileSync(process.env.EVENTS, `${JSON.stringify({ pid: process.pid, ...event })}\n`);
const never = new Promise(() => {});
const stayAlive = () => setInterval(() => {}, 1000);

const acts = {
  result: (result) => result,
  error: (error) => Promise.reject(error),
  env: () => text(JSON.stringify(process.env)),
  size: (characters) => text("x".repeat(characters)),
  hang: () => never,
  freeze: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
  stderr: (words) => void process.stderr.write(words),
  stdout: (words) => void process.stdout.write(words),
  announce: () => send({ method: "notifications/tools/list_changed" }),
  closeInput() {
    stayAlive();
    process.stdin.pause();
    closeSync(0);
  },
  stubborn() {
    stayAlive();
    process.on("SIGTERM", () => {});
  },
  linger: () => void stayAlive(),
  grandchild: () => text(`${spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"], { stdio: "inherit" }).pid}`),
  untilSignal: () =>
    new Promise((resolve) => {
      process.once("SIGUSR2", () => resolve(text("released")));
      record({ type: "waiting" });
    }),
  progress: (steps, { progressToken }) =>
    new Promise((resolve) => {
      let progress = 0;
      const timer = setInterval(() => {
        if (++progress <= steps) return send({ method: "notifications/progress", params: { progressToken, progress } });
        clearInterval(timer);
        resolve(text("finished"));
      }, 50).unref();
    }),
};

/** What an older server may do when its first request is not the handshake. */
const upsets = {
  crash: () => process.exit(1),
  ignore: () => never,
  freeze: acts.freeze,
  print: () => acts.stdout("Unknown method!\n") ?? never,
  answer: () => ({}),
};

record({ type: "start" });
if (script().start === "crash") {
  process.stderr.write("Cannot open the vault.\n");
  process.exit(3);
}
serveStdio(
  {
    ...(script().start === "hang" && { initialize: () => never }),
    ...(script().probe && { "server/discover": () => record({ type: "probe" }) ?? upsets[script().probe]() }),
    "notifications/cancelled": () => record({ type: "cancelled" }),
    "tools/list": ({ cursor = "first" } = {}) => {
      record({ type: "list" });
      const { list, tools = [{ name: "act" }], pages = { first: { tools } } } = script();
      if (list === "endless") return { tools, nextCursor: `${cursor.length}${Math.random()}` };
      return list === "hang" ? never : pages[cursor];
    },
    "tools/call": async ({ name, arguments: args, _meta }) => {
      record({ type: "call", name, _meta });
      const [[act, value] = []] = Object.entries(args);
      return (await acts[act]?.(value, _meta)) ?? text(`ran ${name}`);
    },
  },
  script().capabilities,
);
