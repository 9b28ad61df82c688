import type { Store } from "../../shared/store/store.ts";
import type { Table } from "../../shared/store/table.ts";
import type { CoreServices } from "./core-services.ts";

/** Stored as a sealed record, since sign-in links point at this address. */
const ADDRESSES: Table<{ baseUrl: string }> = { name: "address" };

export function saveBaseUrl(store: Store, baseUrl: string): Promise<void> {
  return store.transact(async (tx) => {
    tx.evenWhenFull = true;
    tx.put(ADDRESSES, "pages", { baseUrl });
  });
}

/**
 * The base URL for a command that does not serve the pages itself: the configured one, or else where a bot last served
 * them.
 */
export async function loadBaseUrl({ settings, store }: Pick<CoreServices, "settings" | "store">): Promise<string> {
  return settings.publicUrl ?? (await store.get(ADDRESSES, "pages"))?.baseUrl ?? `http://localhost:${settings.port}`;
}
