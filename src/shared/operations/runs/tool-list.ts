import type { ToolsReply } from "../../base/wire/api.ts";
import { askProcesses, type Topic } from "../../store/queue/questions.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";

export type ListedTool = ToolsReply["tools"][number] & { markedReadOnly?: boolean };

/** Only workers have tools, so a bot asks them. */
export const TOOLS_TOPIC: Topic<ListedTool[]> = { name: "tools" };

const LISTS: Table<{ tools: ListedTool[] }> = { name: "tool_list" };
const LIST_ID = "tools";

/** The workers' tools as they are now. If none answers before `signal` fires, those that one last had, if any has run. */
export async function fetchToolList(store: Store, signal: AbortSignal): Promise<ListedTool[] | undefined> {
  const replies = await askProcesses(store, TOOLS_TOPIC, { first: true, signal });
  return replies.find(({ answer }) => answer)?.answer ?? (await store.get(LISTS, LIST_ID))?.tools;
}

export function saveToolList(store: Store, tools: ListedTool[]): Promise<void> {
  return store.transact(async (tx) => tx.put(LISTS, LIST_ID, { tools }));
}
