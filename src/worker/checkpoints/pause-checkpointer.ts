import type { RunnableConfig } from "@langchain/core/runnables";
import type { Checkpoint, CheckpointMetadata, CheckpointTuple } from "@langchain/langgraph-checkpoint";
import type { RedisWrite } from "../../shared/store/redis/commit.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { RedisCheckpointer } from "./redis-checkpointer.ts";

/** One pass through the graph. It goes in `configurable`, under `pass`. */
export interface GraphInvocation {
  /** The checkpoint at which it begins, if it does. */
  from: CheckpointTuple | undefined;
  /** Set once it has stopped: the writes that make where it stopped the thread's only checkpoint. */
  save?(): Promise<RedisWrite[]>;
}

/** Stores nothing itself, so that a run's checkpoint, its steps and its approval can be one commit. */
export class PauseCheckpointer extends RedisCheckpointer {
  latest(thread: string): Promise<CheckpointTuple | undefined> {
    return super.getTuple({ configurable: { thread_id: thread } });
  }

  override async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    return getInvocation(config).from;
  }

  override async put(
    config: RunnableConfig,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
  ): Promise<RunnableConfig> {
    getInvocation(config).save = async () => [
      ["DEL", keys.checkpoints(config.configurable?.thread_id)],
      ...(await this.buildWrites(config, checkpoint, metadata, checkpoint.channel_versions)),
    ];
    return config;
  }

  /** A pause falls between two nodes, and after a fault the run goes on from its trace. No half-done step is resumed. */
  override async putWrites(): Promise<void> {}

  /** With one checkpoint a thread there are no branches to tell apart. */
  override getNextVersion(current: number | undefined): number {
    return (current ?? 0) + 1;
  }
}

function getInvocation({ configurable }: RunnableConfig): GraphInvocation {
  return configurable?.invocation;
}
