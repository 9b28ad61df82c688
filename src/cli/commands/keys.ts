import { HoldpointError } from "../../shared/base/errors.ts";
import { printJson } from "../../shared/base/json.ts";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { formatTime, isoTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { createKey, listKeys, revokeKey } from "../../shared/operations/api-keys/manage-keys.ts";
import { API_KEY_SCOPES, type ApiKeyScope, whyNotKeyName } from "../../shared/rules/people/api-key.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { parsePersonArgument } from "../settings/arguments.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export async function keysCreateCommand(
  context: CommandContext,
  given: string,
  options: { owner?: string; scopes: string },
): Promise<number> {
  const name = given.trim();
  const fault = whyNotKeyName(name);
  if (fault) throw new HoldpointError(fault);
  const draft = {
    name,
    owner: options.owner ? parsePersonArgument(options.owner, "--owner") : localOwner,
    scopes: readScopes(options.scopes),
  };
  const { key, secret } = await withCoreServices(context, ({ store }) =>
    store.transact(async (tx) => createKey(tx, draft, localOwner)),
  );
  process.stdout.write(`${secret}\n`);
  process.stderr.write(
    `Created ${key.id} for ${escapeInvisible(key.owner.name)}, with ${key.scopes.join(" and ")}. The key is not shown again.\n`,
  );
  return 0;
}

export async function keysListCommand(context: CommandContext, { json = false }): Promise<number> {
  const all = await withCoreServices(context, ({ store }) => listKeys(store));
  if (json) {
    const listed = all.map(({ id, name, owner, scopes, createdAt, revokedAt }) => {
      return {
        id,
        name,
        owner: owner.email ?? owner.id,
        scopes,
        created_at: isoTime(createdAt),
        revoked_at: revokedAt ? isoTime(revokedAt) : null,
      };
    });
    process.stdout.write(`${printJson(listed, 2)}\n`);
    return 0;
  }
  const rows = all.map(({ id, name, owner, scopes, createdAt, revokedAt }) =>
    [id, name, owner.email ?? owner.id, scopes.join(","), formatTime(createdAt), revokedAt ? "revoked" : "active"].map(
      escapeInvisible,
    ),
  );
  const table = drawColumns([["ID", "NAME", "OWNER", "SCOPES", "CREATED", "STATUS"], ...rows]).join("\n");
  process.stdout.write(
    `${all.length > 0 ? table : 'There are no keys. Make one with "holdpoint keys create <name>".'}\n`,
  );
  return 0;
}

export function keysRevokeCommand(context: CommandContext, wanted: string): Promise<number> {
  return withCoreServices(context, async ({ store }) => {
    const all = await listKeys(store);
    const [key, ...others] = all.filter(({ id, name, revokedAt }) => id === wanted || (name === wanted && !revokedAt));
    if (!key) throw new HoldpointError('No active key has that id or name. "holdpoint keys list" shows them.');
    if (others.length > 0)
      throw new HoldpointError(
        `Several keys have that name. Give one id: ${[key, ...others].map(({ id }) => id).join(", ")}.`,
      );
    await revokeKey(store, key.id, localOwner);
    process.stdout.write(`Revoked ${key.id} (${escapeInvisible(key.name)}).\n`);
    return 0;
  });
}

function readScopes(text: string): ApiKeyScope[] {
  const names: string[] = text.toLowerCase().match(/[^\s,]+/g) ?? [];
  const scopes = API_KEY_SCOPES.filter((scope) => names.includes(scope));
  if (scopes.length > 0 && scopes.length === new Set(names).size) return scopes;
  throw new HoldpointError(`--scopes takes any of ${API_KEY_SCOPES.join(", ")}, with commas between.`);
}
