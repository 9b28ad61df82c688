import { scanKeys } from "../../store/backup/replay.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";

/** What a process writes just by starting. None of it is anybody's work. */
const HOUSEKEEPING = [
  ...[keys.stamp, keys.queues, keys.workers, keys.policy, keys.slack, keys.backup, keys.rate(""), keys.replies("")],
  ...["address", "tool_list", "webhook"].map((table) => keys.record(table, "")),
];

/** Whether nothing has ever been done here, though Holdpoint may have been started. */
export async function isStoreEmpty({ redis }: Pick<Store, "redis">): Promise<boolean> {
  for await (const page of scanKeys(redis)) {
    if (page.some((key) => !HOUSEKEEPING.some((start) => key.startsWith(start)))) return false;
  }
  return true;
}

/** How many keys there are in each table, by its name. */
export async function countRecords({ redis }: Store): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for await (const page of scanKeys(redis)) {
    for (const [, table = ""] of page.map((key) => key.split(":"))) counts.set(table, (counts.get(table) ?? 0) + 1);
  }
  return counts;
}
