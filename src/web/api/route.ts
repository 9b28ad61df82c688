import type { z } from "zod";
import type { ApiKey, ApiKeyScope } from "../../shared/rules/people/api-key.ts";
import type { WebContext } from "../http/context.ts";

interface ApiRequest<Body, Query, Key> {
  web: WebContext;
  key: Key;
  /** The `:id` in the path. */
  id: string;
  body: Body;
  query: Query;
  idempotencyKey: string | undefined;
  /** Fires when the caller has gone. */
  signal: AbortSignal;
}

/** One operation. The server validates by it, and the OpenAPI document is written from it. */
export interface ApiRoute<Body = unknown, Query = unknown, Reply = unknown, Needs = ApiKeyScope | undefined> {
  name: string;
  summary: string;
  method: "get" | "post";
  path: string;
  /** Undefined: it takes no key. */
  scope: Needs;
  idempotent?: true;
  body?: z.ZodType<Body>;
  query?: z.ZodType<Query>;
  status: 200 | 201 | 202;
  reply: z.ZodType<Reply>;
  /** Those beyond what any route can answer. */
  problems?: Record<number, string>;
  handle(call: ApiRequest<Body, Query, Needs extends ApiKeyScope ? ApiKey : undefined>): Promise<NoInfer<Reply>>;
}

export function defineApiRoute<Body, Query, Reply, Needs extends ApiKeyScope | undefined>(
  definition: ApiRoute<Body, Query, Reply, Needs>,
): ApiRoute {
  return definition as ApiRoute;
}
