import { Refusal, required, type Wire } from "../wire.ts";
import type { Workspace } from "../workspace.ts";

export function threadMethods(workspace: Workspace) {
  function findThread(args: Wire) {
    workspace.needScope("chat:write");
    workspace.channelForBot(required(args, "channel_id"));
    if (!workspace.find(args.channel_id, required(args, "thread_ts"))) throw new Refusal("invalid_thread_ts");
  }

  return {
    "agents.sessions.setStatus"(args: Wire) {
      findThread(args);
      if (!["active", "processing", "suspended", "closed"].includes(args.status))
        throw new Refusal("invalid_arguments", `the status ${args.status}`);
      // Only an app that is declared as an agent has sessions, and declaring it adds this scope.
      if (!workspace.options.scopes.includes("assistant:write")) throw new Refusal("feature_disabled");
      return { status: args.status };
    },

    "assistant.threads.setStatus"(args: Wire) {
      findThread(args);
      if (args.status === undefined) throw new Refusal("invalid_arguments", "missing required field: status");
      return {};
    },
  };
}
