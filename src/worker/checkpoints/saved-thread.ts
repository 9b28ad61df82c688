import {
  type Checkpoint,
  type CheckpointMetadata,
  type CheckpointPendingWrite,
  type CheckpointTuple,
  compareWritesSortKeys,
  maxChannelVersion,
  type SerializerProtocol,
  TASKS,
} from "@langchain/langgraph-checkpoint";
import { keys } from "../../shared/store/redis/keys.ts";
import type { Sealer } from "../../shared/store/redis/sealer.ts";

type WriteAddress = [
  "write",
  namespace: string,
  checkpointId: string,
  taskPath: string,
  taskId: string,
  position: number,
];

/** Where a value is kept in a thread's hash. */
export type CheckpointAddress =
  | ["checkpoint", namespace: string, id: string]
  | ["channel", namespace: string, channel: string, version: string]
  | WriteAddress;

export interface SavedCheckpoint {
  checkpoint: Omit<Checkpoint, "channel_values">;
  metadata: CheckpointMetadata;
  parentId?: string;
}

interface CheckpointKey {
  namespace: string;
  id: string;
}

export function toHashField(address: CheckpointAddress): string {
  return JSON.stringify(address);
}

export async function sealCheckpointValue(
  sealer: Sealer,
  serde: SerializerProtocol,
  thread: string,
  address: CheckpointAddress,
  value: unknown,
): Promise<Buffer> {
  const [type, bytes] = await serde.dumpsTyped(value);
  const text = Buffer.from(bytes).toString(type === "json" ? "utf8" : "base64");
  return sealer.seal(keys.checkpoints(thread) + toHashField(address), [type, text]);
}

/** Reads checkpoints out of one thread's hash, opening only the values that are asked for. */
export class SavedThread {
  readonly #sealer: Sealer;
  readonly #serde: SerializerProtocol;
  readonly #thread: string;
  readonly #fields: Record<string, Buffer>;
  readonly #addresses: CheckpointAddress[];

  constructor(sealer: Sealer, serde: SerializerProtocol, thread: string, fields: Record<string, Buffer>) {
    this.#sealer = sealer;
    this.#serde = serde;
    this.#thread = thread;
    this.#fields = fields;
    this.#addresses = Object.keys(fields).map((field) => JSON.parse(field) as CheckpointAddress);
  }

  /** Newest first. An undefined namespace or an empty id matches any. */
  checkpoints(namespace: string | undefined, id: string): CheckpointKey[] {
    return this.#addresses
      .filter((address) => address[0] === "checkpoint")
      .map(([, namespace, id]) => ({ namespace, id }))
      .filter((found) => found.namespace === (namespace ?? found.namespace) && found.id === (id || found.id))
      .sort((a, b) => (a.id < b.id ? 1 : -1));
  }

  async tuple({ namespace, id }: CheckpointKey): Promise<CheckpointTuple> {
    const saved = await this.#open<SavedCheckpoint>(["checkpoint", namespace, id]);
    const checkpoint: Checkpoint = { ...saved.checkpoint, channel_values: {} };
    for (const [channel, version] of Object.entries(checkpoint.channel_versions)) {
      const address: CheckpointAddress = ["channel", namespace, channel, String(version)];
      if (toHashField(address) in this.#fields) checkpoint.channel_values[channel] = await this.#open(address);
    }
    if (checkpoint.v < 4 && saved.parentId) await this.#adoptSends(checkpoint, namespace, saved.parentId);
    const configOf = (checkpointId: string): CheckpointTuple["config"] => ({
      configurable: { thread_id: this.#thread, checkpoint_ns: namespace, checkpoint_id: checkpointId },
    });
    return {
      config: configOf(id),
      checkpoint,
      metadata: saved.metadata,
      pendingWrites: await this.#writes(namespace, id),
      ...(saved.parentId ? { parentConfig: configOf(saved.parentId) } : {}),
    };
  }

  /** Before its version 4, LangGraph kept a checkpoint's pending sends among its parent's writes. */
  async #adoptSends(checkpoint: Checkpoint, namespace: string, parentId: string): Promise<void> {
    const sends = (await this.#writes(namespace, parentId)).filter(([, channel]) => channel === TASKS);
    const versions = Object.values(checkpoint.channel_versions);
    checkpoint.channel_values[TASKS] = sends.map(([, , value]) => value);
    checkpoint.channel_versions[TASKS] = versions.length > 0 ? maxChannelVersion(...versions) : 1;
  }

  #writes(namespace: string, id: string): Promise<CheckpointPendingWrite[]> {
    const addresses = this.#addresses
      .filter(
        (address): address is WriteAddress => address[0] === "write" && address[1] === namespace && address[2] === id,
      )
      .sort(([, , , ...a], [, , , ...b]) => compareWritesSortKeys(a, b));
    return Promise.all(
      addresses.map(async (address): Promise<CheckpointPendingWrite> => {
        const [channel, value] = await this.#open<[string, unknown]>(address);
        return [address[4], channel, value];
      }),
    );
  }

  async #open<T>(address: CheckpointAddress): Promise<T> {
    const field = toHashField(address);
    const place = keys.checkpoints(this.#thread) + field;
    const [type, text] = this.#sealer.open<[string, string]>(place, this.#fields[field] ?? Buffer.of());
    return (await this.#serde.loadsTyped(
      type,
      type === "json" ? text : new Uint8Array(Buffer.from(text, "base64")),
    )) as T;
  }
}
