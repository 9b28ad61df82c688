import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { createApiRouter } from "./api/router.ts";
import { createHealthRouter, type ReadinessChecks } from "./health.ts";
import type { WebContext } from "./http/context.ts";
import { toHttpProblem } from "./http/problem.ts";
import { createPageRouter } from "./pages/router.ts";
import { createTerminalApiRouter } from "./terminal-api/router.ts";

/** A click carries its whole card or modal. */
const MAX_SLACK_BYTES = 4 * 1024 * 1024;

export interface WebAppOptions {
  readiness: ReadinessChecks;
  metrics(): Promise<string>;
  /** Set when Slack delivers over HTTP. */
  slack: ((request: Request) => Promise<Response>) | undefined;
}

/** Everything that is served on the bot's port. */
export function createWebApp(web: WebContext, { readiness, metrics, slack }: WebAppOptions): Hono {
  const app = new Hono().route("/", createHealthRouter(readiness));
  app.get("/metrics", (c) =>
    metrics().then(
      (text) => c.text(text, 200, { "content-type": "text/plain; version=0.0.4; charset=utf-8" }),
      (err: unknown) => toHttpProblem(err, web).response(),
    ),
  );
  app.route("/api/v1", createApiRouter(web));
  app.route("/desk/v1", createTerminalApiRouter(web));
  app.get("/.well-known/jwks.json", (c) => c.json(web.store.signer.jwks));
  if (slack) app.post("/slack/events", bodyLimit({ maxSize: MAX_SLACK_BYTES }), (c) => slack(c.req.raw));
  return app.route("/", createPageRouter(web));
}
