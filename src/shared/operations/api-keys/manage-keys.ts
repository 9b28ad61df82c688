import { randomInt } from "node:crypto";
import { newId } from "../../base/ids.ts";
import { sha256 } from "../../base/wire/canonical.ts";
import type { ApiKey } from "../../rules/people/api-key.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";
import { cancelCallsOfKey } from "../runs/cancel-run.ts";

const KEYS: Table<ApiKey> = { name: "key" };
const ALL_KEYS = "keys";
const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
/** 256 bits. */
const KEY_LENGTH = 43;

/** Adds a new key to `tx`. `secret` is the key itself, which cannot be had again. */
export function createKey(
  tx: Transaction,
  draft: Pick<ApiKey, "name" | "owner" | "scopes">,
  by: Person,
  approvalId?: string,
): { key: ApiKey; secret: string } {
  const secret = `hp_${Array.from({ length: KEY_LENGTH }, () => LETTERS[randomInt(LETTERS.length)]).join("")}`;
  const hash = sha256(secret);
  const key: ApiKey = { ...draft, id: newId("key", hash), hash, createdAt: Date.now() };
  tx.put(KEYS, key.id, key);
  tx.index(ALL_KEYS, key.id, key.createdAt);
  const detail = { key_id: key.id, name: key.name, owner: key.owner.email ?? key.owner.id, scopes: key.scopes };
  tx.audit({ event: "key.created", at: key.createdAt, by, approvalId, detail });
  return { key, secret };
}

/** Undefined for a key that was never made, or is revoked. */
export async function findKey(store: Store, secret: string): Promise<ApiKey | undefined> {
  const hash = sha256(secret);
  const key = await store.get(KEYS, newId("key", hash));
  return key?.hash === hash && !key.revokedAt ? key : undefined;
}

/** Newest first, revoked ones too. */
export async function listKeys(store: Store): Promise<ApiKey[]> {
  const all: ApiKey[] = [];
  for await (const key of store.newest(KEYS, ALL_KEYS)) all.push(key);
  return all;
}

/** The calls that it has asked workers for are cancelled too. False if there is no such key. */
export async function revokeKey(store: Store, id: string, by: Person): Promise<boolean> {
  const exists = await store.transact(async (tx) => {
    const key = await tx.get(KEYS, id);
    if (key && !key.revokedAt) {
      tx.evenWhenFull = true;
      tx.put(KEYS, id, { ...key, revokedAt: Date.now() });
      tx.audit({ event: "key.revoked", at: Date.now(), by, detail: { key_id: id, name: key.name } });
    }
    return key !== undefined;
  });
  await cancelCallsOfKey(store, id, by);
  return exists;
}
