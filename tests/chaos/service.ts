import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { MAIN } from "../support/cli.ts";
import { waitFor } from "./wait.ts";

const PRELOAD = new URL("preload.mjs", import.meta.url).href;

/** `moment` is one of the preload's, or "now". With no signal, the connection to Redis is cut instead. */
export interface Trap {
  moment: string;
  signal?: "SIGKILL" | "SIGSTOP";
}

/** A bot or a worker from `dist`, which is started again whenever it ends, as a supervisor would. */
export class Service {
  readonly role: "bot" | "worker";
  /** How it ended, each time that the harness had no hand in that. */
  readonly crashes: string[] = [];
  ready = false;
  /** A fault has picked it, and others leave it alone. */
  taken = false;
  readonly #name: string;
  readonly #folder: string;
  readonly #env: Record<string, string | undefined>;
  #child!: ChildProcess;
  #sprung: { runId?: string } | undefined;
  #stopped = false;

  constructor(role: Service["role"], number: number, folder: string, env: Record<string, string | undefined>) {
    this.role = role;
    this.#name = `${role}-${number}`;
    this.#folder = folder;
    this.#env = { ...env, CHAOS_WATCH: "1" };
    this.#start();
  }

  /** Sets the trap and waits until it has sprung. Gives the run that it caught, where the process could tell. */
  async trap(trap: Trap, giveUp: AbortSignal) {
    this.#sprung = undefined;
    this.#child.send({ trap }, () => {});
    const sprung = await waitFor(() => this.#sprung, giveUp);
    // If it springs at this very moment, a process must not be left frozen.
    if (!sprung) this.#child.send({ trap: undefined }, () => setTimeout(() => this.thaw(), 1000).unref());
    if (sprung && trap.signal === "SIGKILL") this.ready = false;
    return sprung;
  }

  kill() {
    this.ready = false;
    return this.#child.kill("SIGKILL");
  }

  thaw() {
    this.#child.kill("SIGCONT");
  }

  async stop() {
    this.#stopped = true;
    if (this.#child.kill("SIGKILL")) await once(this.#child, "exit");
  }

  #start() {
    const options = { cwd: this.#folder, env: this.#env, execArgv: ["--import", PRELOAD], silent: true };
    const child = fork(MAIN, [this.role], options);
    this.#child = child;
    let lastLine = "";
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input: input as NodeJS.ReadableStream }).on("line", (line) => {
        if (this.#stopped) return;
        appendFileSync(join(this.#folder, `${this.#name}.log`), `${line}\n`);
        lastLine = line;
        if (line.includes("Holdpoint is ready.")) this.ready = true;
        if (line.startsWith("chaos: sprang")) this.#sprung = { runId: /run_\w+/.exec(line)?.[0] };
      });
    }
    child.once("close", (code, signal) => {
      // One that starts while Redis is away refuses to, which is no crash.
      if (this.ready && signal !== "SIGKILL") this.crashes.push(`${this.#name} ended (${signal ?? code}): ${lastLine}`);
      this.ready = false;
      if (!this.#stopped) this.#start();
    });
  }
}
