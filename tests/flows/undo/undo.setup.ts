import { requestUndo } from "../../../src/shared/operations/undo/request-undo.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { ASKER, call, DONE, startAgent, turn } from "../../support/agent.ts";

export const AUTO = 'rules: [{ tool: "*", auto_approve: true }]';
export const write = (path, content) => call("write_file", { path, content });

export const payloadOf = (receipt) => JSON.parse(receipt.payload);

export async function startUndoAgent(options = {}) {
  return addUndo(await startAgent(options), options);
}

/** The agent, with what the tests of undo need beside. */
export function addUndo(agent, options = {}) {
  const { store, core } = agent;
  const undo = (subject, by = ASKER) =>
    requestUndo(store, core.policy.current(), { subject, by, origin: { via: "terminal" } });
  /** Approves each of a run's approvals in turn, and gives the state in which it ended. */
  async function approveAll(runId, count = 1) {
    let approval: { id: string } | undefined;
    for (let done = 0; done < count; done++) {
      approval = await agent.approval(runId, approval);
      await agent.approve(approval);
    }
    return agent.ended(runId);
  }
  return {
    ...agent,
    ...{ undo, approveAll },
    /** A run that made these calls, one a turn, each approved by Ana unless a rule allows them. */
    async ran(...calls) {
      const runId = await agent.plan(...calls.map((each) => turn(each)), DONE);
      await approveAll(runId, options.policy === AUTO ? 0 : calls.length);
      return runId;
    },
    keptData: () => store.redis.keys(keys.record("undo_data", "*")),
    events: async (event) => (await agent.audit()).filter((entry) => entry.event === event),
  };
}
