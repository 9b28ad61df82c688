import type { RunnableConfig } from "@langchain/core/runnables";
import type { ChannelVersions, Checkpoint, CheckpointMetadata, CheckpointTuple } from "@langchain/langgraph-checkpoint";
import type { RedisWrite } from "../../shared/store/redis/commit.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { RedisCheckpointer } from "./redis-checkpointer.ts";

/** One invocation of the graph. It is passed in `configurable`, under `invocation`. */
export interface GraphInvocation {
  /** The checkpoint to resume from. Undefined if the graph starts from the run's trace. */
  from: CheckpointTuple | undefined;
  /** Set once the graph has stopped. It returns the writes that replace the thread's checkpoints with the new one. */
  save?(): Promise<RedisWrite[]>;
}

/**
 * A checkpointer that hands its writes to the caller, so that a run's checkpoint, steps and approval are stored in one
 * commit.
 */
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
      ...(await this.buildWrites(config, withoutEmptyChannels(checkpoint), metadata, checkpoint.channel_versions)),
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

/** An empty channel triggers no node, and its next version is above every other. So its past ones are not stored. */
function withoutEmptyChannels(checkpoint: Checkpoint): Checkpoint {
  const ofFilled = (versions: ChannelVersions): ChannelVersions =>
    Object.fromEntries(Object.entries(versions).filter(([channel]) => channel in checkpoint.channel_values));
  const seen = Object.entries(checkpoint.versions_seen).map(([node, versions]) => [node, ofFilled(versions)] as const);
  return {
    ...checkpoint,
    channel_versions: ofFilled(checkpoint.channel_versions),
    versions_seen: Object.fromEntries(seen.filter(([, versions]) => Object.keys(versions).length > 0)),
  };
}

function getInvocation({ configurable }: RunnableConfig): GraphInvocation {
  return configurable?.invocation;
}
