import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { createToolbox } from "../../src/worker/mcp/create-toolbox.ts";
import { scratchFolder } from "./scratch.ts";

const serverFile = (name) => fileURLToPath(new URL(`mcp-servers/${name}.mjs`, import.meta.url));

function jsonLines(file) {
  if (!existsSync(file)) return [];
  const lines = readFileSync(file, "utf8").split("\n").slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}

export function stdio(name, args, env = {}, more = {}) {
  return { name, type: "stdio", command: process.execPath, args, env, trusted: false, ...more };
}

export function puppet(name, script = {}, { env = {}, ...more } = {}) {
  const folder = scratchFolder();
  const [SCRIPT, EVENTS] = [join(folder, "script.json"), join(folder, "events.jsonl")];
  const rewrite = (next) => {
    writeFileSync(`${SCRIPT}.new`, JSON.stringify(next));
    renameSync(`${SCRIPT}.new`, SCRIPT);
  };
  rewrite(script);
  const events = (type) => jsonLines(EVENTS).filter((event) => event.type === type);
  const config = stdio(name, [serverFile("puppet")], { SCRIPT, EVENTS, ...env }, more);
  return { config, rewrite, events, pid: () => events("start").at(-1).pid };
}

export function modern(name, env = {}, more = {}) {
  const EVENTS = join(scratchFolder(), "events.jsonl");
  const events = (type) => jsonLines(EVENTS).filter((event) => event.type === type);
  return { config: stdio(name, [serverFile("modern")], { EVENTS, ...env }, more), events };
}

export function ledger(more = {}) {
  const file = join(scratchFolder(), "ledger.jsonl");
  return { config: stdio("bank", [serverFile("ledger")], { LEDGER_FILE: file }, more), entries: () => jsonLines(file) };
}

/** A toolbox over `servers`, closed when the test ends. `logged` holds every line of its log. */
export function open(servers, { bundled = puppet("", { tools: [{ name: "read_file" }] }), timing = {} } = {}) {
  const logged = [];
  const log = pino({ level: "debug" }, { write: (line) => logged.push(line) });
  const toolbox = createToolbox({ bundled: bundled.config, servers: servers.map((s) => s.config), log, timing });
  onTestFinished(() => toolbox.close());
  const names = async () => (await toolbox.list()).map((tool) => tool.name);
  return { ...toolbox, names, logged, log: () => logged.join("") };
}

/**
 * An orphan that has died stays a zombie in a container whose first process reaps nobody. A process is called one as soon
 * as its main thread has ended, but its pipes stay open until the last thread has.
 */
export function isRunning(pid) {
  if (existsSync("/proc/self/stat")) {
    try {
      return !/^State:\s+Z.*^Threads:\s+[01]$/ms.test(readFileSync(`/proc/${pid}/status`, "utf8"));
    } catch {
      return false;
    }
  }
  return /^[^Z]/.test(spawnSync("ps", ["-o", "stat=", "-p", `${pid}`], { encoding: "utf8" }).stdout.trim());
}
