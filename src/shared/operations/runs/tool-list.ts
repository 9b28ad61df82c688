import type { ToolsReply } from "../../base/wire/api.ts";
import { hasWorkers } from "../../store/queue/worker-heartbeat.ts";
import type { Watcher } from "../../store/redis/watcher.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";

// Only workers have tools. A bot counts up a request, and the first worker to list its tools answers with that number.

export type ListedTool = ToolsReply["tools"][number] & { markedReadOnly?: boolean };

const REQUESTS: Table<{ number: number }> = { name: "tool_request" };
const LISTS: Table<{ answers: number; tools: ListedTool[] }> = { name: "tool_list" };
const [REQUEST_ID, LIST_ID] = ["tools_wanted", "tools"];

/** The workers' tools as they are now. If none answers before `signal` fires, those that one last had, if any has run. */
export async function fetchToolList(
  store: Store,
  watcher: Watcher,
  signal: AbortSignal,
): Promise<ListedTool[] | undefined> {
  if (await hasWorkers(store.redis)) {
    const asked = await store.transact(async (tx) => {
      const number = ((await tx.get(REQUESTS, REQUEST_ID))?.number ?? 0) + 1;
      tx.put(REQUESTS, REQUEST_ID, { number });
      return number;
    });
    const isAnswered = async (): Promise<true | undefined> =>
      ((await store.get(LISTS, LIST_ID))?.answers ?? 0) >= asked || undefined;
    await watcher.until(LIST_ID, isAnswered, signal);
  }
  return (await store.get(LISTS, LIST_ID))?.tools;
}

/** The number of the latest request, once that is not `answered`. Undefined if `signal` fired first. */
export function waitForToolRequest(
  store: Store,
  watcher: Watcher,
  answered: number | undefined,
  signal: AbortSignal,
): Promise<number | undefined> {
  const look = async (): Promise<number | undefined> => {
    const number = (await store.get(REQUESTS, REQUEST_ID))?.number ?? 0;
    return number === answered ? undefined : number;
  };
  return watcher.until(REQUEST_ID, look, signal);
}

export function saveToolList(store: Store, answers: number, tools: ListedTool[]): Promise<void> {
  return store.transact(async (tx) => {
    if (((await tx.get(LISTS, LIST_ID))?.answers ?? 0) <= answers) tx.put(LISTS, LIST_ID, { answers, tools });
  });
}
