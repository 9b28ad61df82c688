import { loadTrace } from "../../shared/operations/runs/load-runs.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { RUNS, TRACES } from "../../shared/operations/tables.ts";
import { buildRunReport } from "../../shared/views/run-report.ts";
import { HttpProblem } from "../http/problem.ts";
import { findRequester } from "./requester.ts";
import { type ApiRoute, defineApiRoute } from "./route.ts";
import { runAcceptedReply, runBody, runReply } from "./schemas.ts";

const createRunRoute = defineApiRoute({
  name: "createRun",
  summary: "Give the agent a task, in the name of the key's owner.",
  ...{ method: "post", path: "/runs", scope: "runs", idempotent: true },
  ...{ body: runBody, status: 202, reply: runAcceptedReply },
  problems: { 422: "The Idempotency-Key was used with another task." },
  async handle({ web: { store, policy, people, log }, key, body: { task }, idempotencyKey }) {
    const current = policy.current();
    const run = await submitTask(store, current, {
      task,
      requester: await findRequester(key, current, people),
      isMember: true,
      origin: { via: "api", keyId: key.id },
      requestId: idempotencyKey && `${key.hash}/${idempotencyKey}`,
    });
    const [first] = idempotencyKey ? await store.entries(TRACES, run.id, 1) : [];
    if (first?.type === "task" && first.text !== task) {
      throw new HttpProblem(
        422,
        "idempotency_key_reused",
        "This Idempotency-Key was used with another task. Use a new one for each.",
      );
    }
    log.info({ run_id: run.id, key_id: key.id }, "A task was submitted.");
    return { id: run.id, status: run.state.status };
  },
});

const getRunRoute = defineApiRoute({
  name: "getRun",
  summary: "See how a run stands, with its conversation so far.",
  ...{ method: "get", path: "/runs/:id", scope: "runs" },
  ...{ status: 200, reply: runReply, problems: { 404: "This key started no such run." } },
  async handle({ web: { store }, key, id }) {
    const run = await store.get(RUNS, id);
    if (run?.origin.via === "api" && run.origin.keyId === key.id && !run.origin.call)
      return buildRunReport(run, await loadTrace(store, run));
    throw new HttpProblem(
      404,
      "not_found",
      "This key started no such run, or it is past its retention period. Check the id.",
    );
  },
});

export const runApiRoutes: ApiRoute[] = [createRunRoute, getRunRoute];
