import { sha256 } from "../../shared/base/wire/canonical.ts";
import { collectKey, requestKey } from "../../shared/operations/api-keys/request-key.ts";
import { checkRateLimit } from "../../shared/store/redis/rate-limit.ts";
import { HttpProblem, rateLimitProblem } from "../http/problem.ts";
import { type ApiRoute, defineApiRoute } from "./route.ts";
import { bootstrapBody, bootstrapReply, bootstrapStatusReply } from "./schemas.ts";

const HOUR_MS = 60 * 60_000;
const LIMIT_PER_EMAIL = { limit: 5, windowMs: HOUR_MS };
/** Anyone can ask, and each request is stored and audited, so their sum is bounded too. */
const TOTAL_LIMIT = { limit: 300, windowMs: HOUR_MS };

const requestKeyRoute = defineApiRoute({
  name: "requestKey",
  summary: "Ask an admin for a key. The reply is the same whether or not the email is an admin's.",
  ...{ method: "post", path: "/bootstrap", scope: undefined },
  ...{ body: bootstrapBody, status: 201, reply: bootstrapReply },
  async handle({ web: { store, policy }, body: { email, client_name: name, scopes } }) {
    const current = policy.current();
    const forEmail = await checkRateLimit(store.redis, `bootstrap:${sha256(email)}`, LIMIT_PER_EMAIL);
    if (forEmail)
      throw rateLimitProblem(forEmail, `A key can be asked of one email ${LIMIT_PER_EMAIL.limit} times an hour.`);
    const forAll = await checkRateLimit(store.redis, "bootstrap", TOTAL_LIMIT);
    if (forAll)
      throw rateLimitProblem(
        forAll,
        'Too many keys were asked for this hour. An operator can make one with "holdpoint keys create".',
      );
    return requestKey(store, current, email, name, scopes && [...new Set(scopes)]);
  },
});

const collectKeyRoute = defineApiRoute({
  name: "collectKey",
  summary: "See how a request for a key stands. The first reply after approval has the key.",
  ...{ method: "get", path: "/bootstrap/:id/status", scope: undefined },
  ...{
    status: 200,
    reply: bootstrapStatusReply,
    problems: { 404: "There is no such request, or it ended some minutes ago." },
  },
  async handle({ web, id }) {
    const status = await collectKey(web.store, id);
    if (!status)
      throw new HttpProblem(
        404,
        "not_found",
        "There is no such request for a key, or it ended some minutes ago. Ask again.",
      );
    return status;
  },
});

export const bootstrapApiRoutes: ApiRoute[] = [requestKeyRoute, collectKeyRoute];
