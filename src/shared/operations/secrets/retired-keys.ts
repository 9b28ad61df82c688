import type { Jwks } from "../../base/wire/receipt.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

/** Under `RETIRED`: the public keys of the secrets that can be dropped, by which their receipts are still checked. */
export const PUBLIC_KEYS: Table<Jwks> = { name: "public-keys" };
export const RETIRED = "retired";

export async function loadRetiredKeys(records: Pick<Transaction, "get">): Promise<Jwks["keys"]> {
  return (await records.get(PUBLIC_KEYS, RETIRED))?.keys ?? [];
}
