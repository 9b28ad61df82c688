import { Hono } from "hono";

/** A check for each dependency of the process, which says whether it can be used now. */
export type ReadinessChecks = Record<string, () => boolean | Promise<boolean>>;

const ANSWER_WITHIN_MS = 2000;

export function createHealthRouter(readiness: ReadinessChecks): Hono {
  return new Hono()
    .get("/healthz", (c) => c.json({ status: "ok" }))
    .get("/readyz", async (c) => {
      const checks = Object.entries(readiness).map(async ([name, check]) => [name, await passes(check)] as const);
      const parts = Object.fromEntries(await Promise.all(checks));
      const ready = Object.values(parts).every(Boolean);
      return c.json({ status: ready ? "ready" : "not_ready", ...parts }, ready ? 200 : 503);
    });
}

function passes(check: ReadinessChecks[string]): Promise<boolean> {
  return new Promise((resolve) => {
    setTimeout(resolve, ANSWER_WITHIN_MS, false).unref();
    Promise.resolve(check()).then(resolve, () => resolve(false));
  });
}
