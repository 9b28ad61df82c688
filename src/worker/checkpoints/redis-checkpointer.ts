import type { RunnableConfig } from "@langchain/core/runnables";
import {
  BaseCheckpointSaver,
  type ChannelVersions,
  type Checkpoint,
  type CheckpointListOptions,
  type CheckpointMetadata,
  type CheckpointTuple,
  getCheckpointId,
  type PendingWrite,
  WRITES_IDX_MAP,
} from "@langchain/langgraph-checkpoint";
import type { Redis } from "ioredis";
import { commit, type RedisWrite } from "../../shared/store/redis/commit.ts";
import { keys } from "../../shared/store/redis/keys.ts";

import type { Sealer } from "../../shared/store/redis/sealer.ts";
import {
  type CheckpointAddress,
  type SavedCheckpoint,
  SavedThread,
  sealCheckpointValue,
  toHashField,
} from "./saved-thread.ts";

/**
 * A LangGraph checkpointer for plain Redis: one hash per thread, every value sealed. A channel is written only when it
 * has changed.
 */
export class RedisCheckpointer extends BaseCheckpointSaver {
  readonly #redis: Redis;
  readonly #sealer: Sealer;

  constructor(redis: Redis, sealer: Sealer) {
    super();
    this.#redis = redis;
    this.#sealer = sealer;
  }

  async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    const { thread_id: thread, checkpoint_ns: namespace = "" } = config.configurable ?? {};
    if (thread === undefined) return undefined;
    const saved = await this.#load(thread);
    const [found] = saved.checkpoints(namespace, getCheckpointId(config));
    return found && saved.tuple(found);
  }

  async *list(config: RunnableConfig, options: CheckpointListOptions = {}): AsyncGenerator<CheckpointTuple> {
    const { thread_id: thread, checkpoint_ns: namespace } = config.configurable ?? {};
    const before = options.before && getCheckpointId(options.before);
    let left = options.limit ?? Infinity;
    for (const id of thread === undefined ? await this.#threads() : [thread]) {
      const saved = await this.#load(id);
      for (const found of saved.checkpoints(namespace, getCheckpointId(config))) {
        if (before && found.id >= before) continue;
        const tuple = await saved.tuple(found);
        const metadata: Record<string, unknown> = tuple.metadata ?? {};
        const wanted = Object.entries(options.filter ?? {}).filter(([, value]) => value !== undefined);
        if (!wanted.every(([key, value]) => JSON.stringify(metadata[key]) === JSON.stringify(value))) continue;
        if (left-- <= 0) return;
        yield tuple;
      }
    }
  }

  async put(
    config: RunnableConfig,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<RunnableConfig> {
    const { thread, namespace } = readThreadConfig(config);
    await commit(this.#redis, [], await this.buildWrites(config, checkpoint, metadata, newVersions));
    return { configurable: { thread_id: thread, checkpoint_ns: namespace, checkpoint_id: checkpoint.id } };
  }

  async putWrites(config: RunnableConfig, writes: PendingWrite[], taskId: string, taskPath = ""): Promise<void> {
    const { thread, namespace } = readThreadConfig(config);
    const checkpointId = getCheckpointId(config);
    if (!checkpointId) throw new Error("Cannot save writes: the config has no checkpoint_id.");
    const sealing = writes.map(([channel, value], position) => {
      // Interrupts, resumes and errors have fixed places and replace what was there. Other writes keep their first value.
      const special = WRITES_IDX_MAP[channel];
      const address: CheckpointAddress = ["write", namespace, checkpointId, taskPath, taskId, special ?? position];
      return this.#set(special ? "HSET" : "HSETNX", thread, address, [channel, value]);
    });
    await commit(this.#redis, [], await Promise.all(sealing));
  }

  async deleteThread(thread: string): Promise<void> {
    await this.#redis.del(keys.checkpoints(thread));
  }

  /** A random fraction keeps two branches from one checkpoint from giving different values the same version. */
  override getNextVersion(current: number | undefined): number {
    return Math.floor(current ?? 0) + 1 + Math.random() / 2;
  }

  protected buildWrites(
    config: RunnableConfig,
    { channel_values: values, ...checkpoint }: Checkpoint,
    metadata: CheckpointMetadata,
    versions: ChannelVersions,
  ): Promise<RedisWrite[]> {
    const { thread, namespace } = readThreadConfig(config);
    const parentId: string | undefined = config.configurable?.checkpoint_id;
    const saved: SavedCheckpoint = { checkpoint, metadata, ...(parentId && { parentId }) };
    const channels = Object.entries(versions).filter(([channel]) => Object.hasOwn(values, channel));
    return Promise.all([
      this.#set("HSET", thread, ["checkpoint", namespace, checkpoint.id], saved),
      ...channels.map(([channel, version]) =>
        this.#set("HSET", thread, ["channel", namespace, channel, String(version)], values[channel]),
      ),
    ]);
  }

  async #set(command: string, thread: string, address: CheckpointAddress, value: unknown): Promise<RedisWrite> {
    const sealed = await sealCheckpointValue(this.#sealer, this.serde, thread, address, value);
    return [command, keys.checkpoints(thread), toHashField(address), sealed];
  }

  async #load(thread: string): Promise<SavedThread> {
    const fields = await this.#redis.hgetallBuffer(keys.checkpoints(thread));
    return new SavedThread(this.#sealer, this.serde, thread, fields);
  }

  async #threads(): Promise<string[]> {
    const found: string[][] = await this.#redis.scanStream({ match: keys.checkpoints("*"), count: 1000 }).toArray();
    return [...new Set(found.flat())].map((key) => key.slice(keys.checkpoints("").length));
  }
}

function readThreadConfig({ configurable }: RunnableConfig): { thread: string; namespace: string } {
  if (configurable?.thread_id === undefined) throw new Error("Cannot save: the config has no thread_id.");
  return { thread: configurable.thread_id, namespace: configurable.checkpoint_ns ?? "" };
}
