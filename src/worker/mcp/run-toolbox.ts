import { errorMessage } from "../../shared/base/errors.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import { callTool, connectToTool, listRoutedTools, type ServerRoutes } from "./client/routing.ts";
import { splitToolName } from "./common/tool-names.ts";
import type { IsDenied, RunTrace, Toolbox } from "./common/toolbox.ts";
import { buildSessionPreview } from "./sessions/describe.ts";
import type { HandOverTimer } from "./sessions/hand-overs.ts";
import type { SessionPool } from "./sessions/pool.ts";
import { RunSession } from "./sessions/run-session.ts";

const HAND_OVER_RETRY_MS = 20;

/** The part of a toolbox that differs for a run: each server that is not shared is reached in the run's own session. */
export function createRunToolbox(
  pools: ReadonlyMap<string | undefined, SessionPool>,
  handOvers: HandOverTimer,
  trace: RunTrace,
  stopping: AbortSignal,
  isDenied: IsDenied,
): Pick<Toolbox, "list" | "connect" | "call" | "previewSession" | "close"> {
  const unshared = [...pools.values()].filter(({ config }) => !config.shared);
  const interrupt = AbortSignal.any([trace.cancelled, stopping]);
  const sessions = new Map(
    unshared.map((pool) => [pool.config.name, new RunSession(pool, trace, interrupt, isDenied)]),
  );
  const leave = (): void => {
    for (const session of sessions.values()) session.leave();
  };
  const isElsewhere = [...sessions.values()].some((session) => session.mayBeParkedElsewhere);
  if (isElsewhere && !trace.run.cancelledBy && handOvers.isWaitingFor(trace.run.id, trace.steps.length)) {
    leave();
    throw new RetryLater(HAND_OVER_RETRY_MS, "another worker may have its MCP server");
  }

  // A wait that was cut short is no failure of the call, so it must not be recorded as one.
  const throwIfInterrupted = (): void => {
    if (![...sessions.values()].some(({ wasInterrupted }) => wasInterrupted)) return;
    trace.cancelled.throwIfAborted();
    throw new RetryLater(0, "this worker is stopping");
  };

  const routes: ServerRoutes = new Map(
    [...pools].map(([name, pool]) => [name, sessions.get(name ?? "") ?? pool.common]),
  );
  return {
    list: (wanted) => listRoutedTools(routes, wanted).finally(throwIfInterrupted),
    connect: (name, signal, listedAfter) => connectToTool(routes, name, signal, listedAfter),
    call: (name, args, options) => callTool(routes, name, args, options).finally(throwIfInterrupted),

    async previewSession(name) {
      const { server = "" } = splitToolName(name);
      const session = sessions.get(server);
      try {
        // Nobody should be asked about a call that cannot be sent.
        if (session?.isIrreplaceable) await session.open();
      } catch (error) {
        throwIfInterrupted();
        return { fault: errorMessage(error) };
      }
      return session && buildSessionPreview(server, session.history);
    },

    close: async () => leave(),
  };
}
