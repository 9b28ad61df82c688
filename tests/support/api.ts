import { createKey } from "../../src/shared/operations/api-keys/manage-keys.ts";
import type { ApiKeyScope } from "../../src/shared/rules/people/api-key.ts";
import { localOwner, personFromPrincipal } from "../../src/shared/rules/people/person.ts";
import { startWorld, type WorldOptions } from "./world.ts";

interface Sending {
  /** A string or bytes go as they are, and anything else as JSON. */
  body?: unknown;
  /** Default: the world's key. Null sends none. */
  key?: string | null;
  headers?: Record<string, string>;
}

export type Api = Awaited<ReturnType<typeof startApi>>;

/** A running world, and a key with both scopes that belongs to asker@example.com. */
export async function startApi(options: WorldOptions = {}) {
  const world = await startWorld(options);
  const newKey = async (name: string, scopes: ApiKeyScope[] = ["approvals"], owner = "asker@example.com") =>
    (
      await world.store.transact(async (tx) =>
        createKey(tx, { name, scopes, owner: personFromPrincipal(owner) }, localOwner),
      )
    ).secret;
  const ownKey = await newKey("test-agent", ["approvals", "runs"]);

  /** `request` is a method and a path under /api/v1, as in "GET /runs/x". */
  async function send(request: string, { body, key = ownKey, headers }: Sending = {}) {
    const [method, path] = request.split(" ");
    const response = await fetch(`${world.url}/api/v1${path}`, {
      method,
      headers: { ...(key && { authorization: `Bearer ${key}` }), "content-type": "application/json", ...headers },
      body: typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text ? JSON.parse(text) : undefined };
  }
  return { ...world, key: ownKey, newKey, send };
}
