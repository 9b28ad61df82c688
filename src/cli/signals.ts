/**
 * Fires at the first Ctrl-C or SIGTERM, which asks for an orderly stop. Its reason is the exit code that shells expect
 * of a command so interrupted. A later signal ends the process at once.
 */
export function stopRequested(): AbortSignal {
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
  return stop.signal;
}

export function whenAborted(signal: AbortSignal): Promise<undefined> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(undefined);
    else signal.addEventListener("abort", () => resolve(undefined), { once: true });
  });
}
