import { PostgresSaver } from "@langchain/langgraph-checkpoint-postgres";
import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import pg from "pg";
import { type Bank, wordsOf } from "../work.ts";
import { Mailboxes } from "./mailboxes.ts";
import { plainGraph } from "./plain-graph.ts";
import { AT_ONCE, type Stack, type Stores } from "./stack.ts";

/** The do-it-yourself stack. Its resume job is its whole record of a decision. */
export async function open(bank: Bank, { redisUrl, postgresUrl }: Stores): Promise<Stack> {
  const saver = new PostgresSaver(new pg.Pool({ connectionString: postgresUrl, max: AT_ONCE }));
  await saver.setup();
  const advance = plainGraph(bank, saver);
  const rests = new Mailboxes<string | undefined>();
  const connection = new Redis(redisUrl, { maxRetriesPerRequest: null });
  const queue = new Queue("runs", { connection, defaultJobOptions: { removeOnComplete: true } });
  const worker = new Worker<{ id: string; words?: string }>(
    "runs",
    async ({ data: { id, words } }) => rests.post(id, await advance(id, words)),
    { connection, concurrency: AT_ONCE },
  );
  return {
    async submit(task) {
      const { id } = task;
      await queue.add("start", { id, words: wordsOf(task) });
      const approve = async (): Promise<void> => void (await queue.add("resume", { id }));
      return () => rests.take(id).then((answer) => (answer ? { answer } : { approve }));
    },
    async close() {
      await Promise.all([worker.close(), queue.close()]);
      await Promise.all([connection.quit(), saver.end()]);
    },
  };
}
