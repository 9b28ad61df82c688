import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { apiRoutes } from "./api/router.ts";
import { healthRoutes, type Readiness } from "./health.ts";
import type { Web } from "./http/context.ts";
import { problemOf } from "./http/problem.ts";
import { pageRoutes } from "./pages/router.ts";
import { deskRoutes } from "./terminal-api/router.ts";

/** A click carries its whole card or modal. */
const MAX_SLACK_BYTES = 4 * 1024 * 1024;

export interface AppParts {
  readiness: Readiness;
  metrics(): Promise<string>;
  /** Set when Slack delivers over HTTP. */
  slack: ((request: Request) => Promise<Response>) | undefined;
}

/** Everything that is served on the bot's port. */
export function createApp(web: Web, { readiness, metrics, slack }: AppParts): Hono {
  const app = new Hono().route("/", healthRoutes(readiness));
  app.get("/metrics", (c) =>
    metrics().then(
      (text) => c.text(text, 200, { "content-type": "text/plain; version=0.0.4; charset=utf-8" }),
      (err: unknown) => problemOf(err, web).response(),
    ),
  );
  app.route("/api/v1", apiRoutes(web));
  app.route("/desk/v1", deskRoutes(web));
  app.get("/.well-known/jwks.json", (c) => c.json(web.store.notary.jwks));
  if (slack) app.post("/slack/events", bodyLimit({ maxSize: MAX_SLACK_BYTES }), (c) => slack(c.req.raw));
  return app.route("/", pageRoutes(web));
}
