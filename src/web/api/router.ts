import { type Context, Hono } from "hono";
import { findKey } from "../../shared/operations/api-keys/manage-keys.ts";
import type { ApiKey, ApiKeyScope } from "../../shared/rules/people/api-key.ts";
import { checkRateLimit } from "../../shared/store/redis/rate-limit.ts";
import { jsonResponse, readJsonBody, validateInput } from "../http/body.ts";
import type { WebContext } from "../http/context.ts";
import { HttpProblem, rateLimitProblem, toHttpProblem } from "../http/problem.ts";
import { approvalApiRoutes } from "./approvals.ts";
import { bootstrapApiRoutes } from "./bootstrap.ts";
import { callApiRoutes } from "./calls.ts";
import { buildOpenApiDocument } from "./openapi.ts";
import type { ApiRoute } from "./route.ts";
import { runApiRoutes } from "./runs.ts";

const ROUTES = [...approvalApiRoutes, ...runApiRoutes, ...callApiRoutes, ...bootstrapApiRoutes];
const MAX_IDEMPOTENCY_KEY = 255;

/** All of `/api/v1`. */
export function createApiRouter(web: WebContext): Hono {
  const api = new Hono().onError((error) => toHttpProblem(error, web).response());
  api.get("/openapi.json", (c) => c.json(buildOpenApiDocument(ROUTES, web.baseUrl)));
  for (const route of ROUTES) api.all(route.path, (c) => handleApiRequest(web, route, c));
  return api.all("*", () => {
    throw new HttpProblem(404, "not_found", "There is no such route. /api/v1/openapi.json lists them.");
  });
}

async function handleApiRequest(web: WebContext, route: ApiRoute, c: Context): Promise<Response> {
  // HEAD is refused too: it would collect a key that is given out only once, and discard it.
  const allow = route.method.toUpperCase();
  if (c.req.raw.method !== allow)
    throw new HttpProblem(405, "method_not_allowed", `This route takes ${allow}.`, { headers: { allow } });
  const key = route.scope && (await authenticate(web, c.req.header("authorization"), route.scope));
  const idempotencyKey = c.req.header("idempotency-key") || undefined;
  if (idempotencyKey && idempotencyKey.length > MAX_IDEMPOTENCY_KEY) {
    throw new HttpProblem(
      400,
      "invalid_request",
      `An Idempotency-Key has at most ${MAX_IDEMPOTENCY_KEY} characters. Use a UUID.`,
    );
  }
  const reply = await route.handle({
    ...{ web, key, idempotencyKey },
    id: c.req.param("id") ?? "",
    body: route.body && (await readJsonBody(c.req.raw, route.body)),
    query: route.query && validateInput(route.query, c.req.query()),
    signal: c.req.raw.signal,
  });
  return jsonResponse(reply, route.status);
}

async function authenticate(
  { store, apiRateLimit }: WebContext,
  header: string | undefined,
  scope: ApiKeyScope,
): Promise<ApiKey> {
  const secret = /^Bearer\s+(\S+)\s*$/i.exec(header ?? "")?.[1];
  const key = secret && (await findKey(store, secret));
  if (!key) {
    const detail = secret ? "The API key is unknown or revoked." : 'Send an API key, as "Authorization: Bearer <key>".';
    const headers = { "www-authenticate": "Bearer" };
    throw new HttpProblem(401, "unauthorized", `${detail} An operator can make one with "holdpoint keys create".`, {
      headers,
    });
  }
  const waitMs = await checkRateLimit(store.redis, key.id, { limit: apiRateLimit, windowMs: 60_000 });
  if (waitMs) throw rateLimitProblem(waitMs, `A key may make ${apiRateLimit} requests a minute.`);
  if (!key.scopes.includes(scope)) {
    throw new HttpProblem(
      403,
      "forbidden",
      `This key lacks the ${scope} scope. An operator can make one with "holdpoint keys create --scopes ${scope}".`,
    );
  }
  return key;
}
