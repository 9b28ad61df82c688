import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { waitFor } from "./wait.ts";

const PRELOAD = new URL("preload.mjs", import.meta.url).href;

/** A built checkout. With `newer`, it is changed as it loads, to write the next data format. */
export interface Version {
  checkout: string;
  newer?: boolean;
}

/** What Node needs to run that version. */
export function launchOf({ checkout, newer }: Version) {
  const { bin } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
  return { main: join(checkout, bin.holdpoint), execArgv: ["--import", PRELOAD], env: newer && { CHAOS_NEWER: "1" } };
}

/** `moment` is one of the preload's, or "now". With no signal, the connection to Redis is cut instead. */
export interface Trap {
  moment: string;
  signal?: "SIGKILL" | "SIGSTOP" | "SIGTERM";
}

export interface Period {
  from: number;
  to: number;
}

/** A bot or a worker, which is started again whenever it ends, as a supervisor would. */
export class Service {
  readonly role: "bot" | "worker";
  readonly name: string;
  /** How it ended, each time that the harness had no hand in that. */
  readonly crashes: string[] = [];
  /** When it was killed or frozen. */
  readonly outages: Period[] = [];
  readonly claims: { runId: string; at: number }[] = [];
  /** The milliseconds of processor time in each long stretch during which it did nothing else. */
  readonly blocks: number[] = [];
  /** What it runs from its next start on. */
  version: Version;
  /** How often it has ended. */
  ends = 0;
  ready = false;
  /** A bot's address. */
  url: string | undefined;
  /** A fault has picked it, and others leave it alone. */
  taken = false;
  readonly #folder: string;
  readonly #env: Record<string, string | undefined>;
  #child!: ChildProcess;
  #sprung: { runId?: string } | undefined;
  #stopped = false;

  constructor(
    role: Service["role"],
    number: number,
    folder: string,
    env: Record<string, string | undefined>,
    version: Version,
  ) {
    this.role = role;
    this.name = `${role}-${number}`;
    this.version = version;
    this.#folder = folder;
    this.#env = { ...env, CHAOS_WATCH: "1" };
    this.#start();
  }

  get frozen() {
    return this.outages.some(({ to }) => to === Infinity);
  }

  /** Sets the trap and waits until it has sprung. Gives the run that it caught, where the process could tell. */
  async trap(trap: Trap, giveUp: AbortSignal) {
    this.#sprung = undefined;
    this.#child.send({ trap }, () => {});
    const sprung = await waitFor(() => this.#sprung, giveUp);
    // If it springs at this very moment, a process must not be left frozen.
    if (!sprung) this.#child.send({ trap: undefined }, () => setTimeout(() => this.thaw(), 1000).unref());
    return sprung;
  }

  kill(signal: "SIGKILL" | "SIGTERM" = "SIGKILL") {
    this.ready = false;
    return this.#child.kill(signal);
  }

  thaw() {
    this.#child.kill("SIGCONT");
    for (const outage of this.outages) outage.to = Math.min(outage.to, Date.now());
  }

  async stop() {
    this.#stopped = true;
    if (this.#child.kill("SIGKILL")) await once(this.#child, "exit");
  }

  #start() {
    const { main, execArgv, env } = launchOf(this.version);
    const child = fork(main, [this.role], { cwd: this.#folder, env: { ...this.#env, ...env }, execArgv, silent: true });
    this.#child = child;
    let lastLine = "";
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input: input as NodeJS.ReadableStream }).on("line", (line) => {
        if (this.#stopped || !line) return;
        appendFileSync(join(this.#folder, `${this.name}.log`), `${line}\n`);
        lastLine = line;
        if (line.includes("Holdpoint is ready.")) Object.assign(this, { ready: true, url: JSON.parse(line).url });
        if (line.startsWith("chaos: ")) this.#note(JSON.parse(line.slice("chaos: ".length)));
      });
    }
    child.once("close", (code, signal) => {
      // One that starts while Redis is away refuses to, which is no crash.
      if (this.ready && signal !== "SIGKILL") this.crashes.push(`${this.name} ended (${signal ?? code}): ${lastLine}`);
      if (signal === "SIGKILL") this.outages.push({ from: Date.now(), to: Date.now() });
      this.ready = false;
      this.ends++;
      if (!this.#stopped) this.#start();
    });
  }

  /** Takes in what the preload reports. */
  #note({ event, at, runId, signal, ms }) {
    if (event === "claiming") this.claims.push({ runId, at });
    if (event === "blocked" && this.ready) this.blocks.push(ms);
    if (event !== "sprang") return;
    this.#sprung = { runId };
    if (signal === "SIGSTOP") this.outages.push({ from: at, to: Infinity });
    else if (signal) this.ready = false;
  }
}
