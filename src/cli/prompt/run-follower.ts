import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { CALL_WAITS } from "../../shared/views/pause.ts";
import { activityLine } from "../../shared/views/run-status.ts";
import type { Terminal } from "../terminal/terminal.ts";
import type { CoreServices } from "../wiring/core-services.ts";

/** Prints a run's calls as they finish, each once. */
export class RunFollower {
  readonly #core: CoreServices;
  readonly #terminal: Terminal;
  readonly #runId: string;
  readonly #printed = new Set<string>();
  readonly #pauses = new Set<string>();
  #saidPaused = false;

  constructor(core: CoreServices, terminal: Terminal, runId: string) {
    this.#core = core;
    this.#terminal = terminal;
    this.#runId = runId;
  }

  /** Marks everything that has happened so far as already printed. */
  async skipAhead(): Promise<this> {
    const { activity, state } = await this.#core.store.getOrThrow(RUNS, this.#runId);
    for (const { callId, outcome } of activity) if (outcome) this.#printed.add(callId);
    if (state.status === "waiting") this.#pauses.add(state.approvalId);
    return this;
  }

  /** Waits until the run ends, waits for a new approval or is held up by a pause, and returns it. Returns undefined if `stop` fires first. */
  next(stop?: AbortSignal): Promise<Run | undefined> {
    return this.#core.watcher.until(this.#runId, () => this.#look(), stop);
  }

  async #look(): Promise<Run | undefined> {
    const run = await this.#core.store.getOrThrow(RUNS, this.#runId);
    for (const line of run.activity) {
      if (!line.outcome || this.#printed.has(line.callId)) continue;
      this.#printed.add(line.callId);
      this.#terminal.say(this.#terminal.colors.dim(escapeInvisible(activityLine(line))));
    }
    if (hasEnded(run.state)) return run;
    const wasPaused = this.#saidPaused;
    this.#saidPaused = isPaused(run.state);
    if (this.#saidPaused && !wasPaused) {
      this.#terminal.say(this.#terminal.colors.yellow(CALL_WAITS));
      return run;
    }
    if (run.state.status !== "waiting" || this.#pauses.has(run.state.approvalId)) return undefined;
    this.#pauses.add(run.state.approvalId);
    return run;
  }
}
