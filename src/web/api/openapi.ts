import { z } from "zod";
import { MAX_BODY_BYTES } from "../http/body.ts";
import type { ApiRoute } from "./route.ts";
import { problemReply } from "./schemas.ts";

type OpenApiObject = Record<string, unknown>;

export function buildOpenApiDocument(routes: ApiRoute[], serverUrl: string): OpenApiObject {
  const paths: Record<string, OpenApiObject> = {};
  for (const route of routes) {
    const path = `/api/v1${route.path.replace(":id", "{id}")}`;
    paths[path] = { ...paths[path], [route.method]: describeOperation(route) };
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Holdpoint",
      version: "1",
      description: "Approvals and runs for other people's agents. A key can ask, and never decide.",
    },
    servers: [{ url: serverUrl }],
    paths,
    components: {
      securitySchemes: { key: { type: "http", scheme: "bearer" } },
      schemas: { Problem: toJsonSchema(problemReply, "output") },
    },
  };
}

function describeOperation(route: ApiRoute): OpenApiObject {
  const { name, summary, scope, body, status, reply } = route;
  const problems = {
    ...((body || route.query) && { 400: "The request is malformed." }),
    ...(scope && {
      401: "The key is missing, unknown or revoked.",
      403: `The key lacks the ${scope} scope, or its owner may not do this.`,
    }),
    ...(body && { 413: `The body has more than ${MAX_BODY_BYTES} bytes.` }),
    429: "Too many requests. Retry-After says how long to wait.",
    503: "Redis is out of reach, or the policy is broken.",
    ...route.problems,
  };
  const content = { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } };
  const sent = body && toJsonSchema(body, "input");
  return {
    operationId: name,
    summary,
    security: scope ? [{ key: [scope] }] : [],
    parameters: describeParameters(route),
    requestBody: sent && { required: Boolean(sent.required), content: { "application/json": { schema: sent } } },
    responses: {
      [status]: { description: "Success.", content: { "application/json": { schema: toJsonSchema(reply, "output") } } },
      ...Object.fromEntries(Object.entries(problems).map(([code, description]) => [code, { description, content }])),
    },
  };
}

function describeParameters({ path, query, idempotent }: ApiRoute): OpenApiObject[] {
  const inQuery = query ? Object.entries(toJsonSchema(query, "output").properties ?? {}) : [];
  const description = "A request that is repeated under the same key has its effect once.";
  return [
    ...(path.includes(":id") ? [{ name: "id", in: "path", required: true, schema: { type: "string" } }] : []),
    ...inQuery.map(([name, schema]) => ({ name, in: "query", schema })),
    ...(idempotent
      ? [{ name: "Idempotency-Key", in: "header", description, schema: { type: "string", maxLength: 255 } }]
      : []),
  ];
}

function toJsonSchema(schema: z.ZodType, io: "input" | "output"): z.core.JSONSchema.BaseSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ jsonSchema }) {
      // A later version may add to a reply.
      if (io === "output") delete jsonSchema.additionalProperties;
    },
  });
  return rest;
}
