import { closeSync } from "node:fs";
import { isatty } from "node:tty";

/** An npm script, or npx's command, that runs Holdpoint and waits for it. */
const RUNS_HOLDPOINT = /^(["']?holdpoint["']?|node dist\/cli\/main\.js)( [^&]*)?$/;

/**
 * Fires at the first Ctrl-C or SIGTERM, which asks for an orderly stop. Its reason is the exit code that shells expect
 * of a command so interrupted. A later signal ends the process at once.
 */
export function createStopSignal(): AbortSignal {
  const stop = new AbortController();
  let askedAt = Infinity;
  for (const [name, exitCode] of [
    ["SIGINT", 130],
    ["SIGTERM", 143],
    ["SIGHUP", 129],
  ] as const) {
    process.on(name, () => {
      // One Ctrl-C arrives twice under npm: from the terminal, and passed on.
      if (performance.now() - askedAt > 500) process.exit(exitCode);
      askedAt = Math.min(askedAt, performance.now());
      stop.abort(exitCode);
    });
  }
  whenNpmEnds(() => stop.abort(143));
  closeLostTerminalsAtExit();
  return stop.signal;
}

/** npm passes SIGTERM on to the shell that it put in between, which may die without passing it further. */
function whenNpmEnds(stop: () => void): void {
  if (!RUNS_HOLDPOINT.test(process.env.npm_lifecycle_script ?? "")) return;
  const shell = process.ppid;
  setInterval(() => process.ppid !== shell && stop(), 250).unref();
}

/**
 * Node aborts at exit if it cannot restore a terminal's settings. It skips closed descriptors, so close those whose
 * terminal has gone.
 */
function closeLostTerminalsAtExit(): void {
  const terminals = [0, 1, 2].filter(isatty);
  process.once("exit", () => {
    for (const descriptor of terminals) if (!isatty(descriptor)) closeSync(descriptor);
  });
}

export function whenAborted(signal: AbortSignal): Promise<undefined> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(undefined);
    else signal.addEventListener("abort", () => resolve(undefined), { once: true });
  });
}
