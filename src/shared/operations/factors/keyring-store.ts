import { randomBytes } from "node:crypto";
import { sha256 } from "../../base/wire/canonical.ts";
import type { Keyring } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

const KEYRINGS: Table<Keyring> = { name: "keyring" };
/** Under the hash of a Slack id or an email, so that both lead to one keyring. */
const OWNERS: Table<{ keyring: string }> = { name: "keyring-owner" };

function ownerIds({ id, email }: Person): string[] {
  return [...new Set([id, email ?? id])].map(sha256);
}

/** An empty one for someone who has never enrolled. */
export async function loadKeyring(from: Pick<Transaction, "get">, person: Person): Promise<Keyring> {
  const owners = await Promise.all(ownerIds(person).map((id) => from.get(OWNERS, id)));
  const id = owners.find(Boolean)?.keyring;
  const keyring = id && (await from.get(KEYRINGS, id));
  return keyring || { id: randomBytes(12).toString("hex"), generation: 0, misses: [], requests: [], waiting: {} };
}

export function saveKeyring(tx: Transaction, person: Person, keyring: Keyring): void {
  tx.put(KEYRINGS, keyring.id, keyring);
  for (const id of ownerIds(person)) tx.put(OWNERS, id, { keyring: keyring.id });
}
