import { isoTime } from "../../shared/base/text/time.ts";
import type { CallReply } from "../../shared/base/wire/api.ts";
import { canonicalJson, sha256 } from "../../shared/base/wire/canonical.ts";
import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { loadTrace } from "../../shared/operations/runs/load-runs.ts";
import { submitCall } from "../../shared/operations/runs/submit-call.ts";
import { fetchToolList } from "../../shared/operations/runs/tool-list.ts";
import { APPROVALS, RUNS } from "../../shared/operations/tables.ts";
import type { ApiKey } from "../../shared/rules/people/api-key.ts";
import { isAlwaysDenied } from "../../shared/rules/policy/always-denied.ts";
import { whyNotCallable } from "../../shared/rules/runs/direct-call.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { describeCallEnding } from "../../shared/views/call-report.ts";
import type { WebContext } from "../http/context.ts";
import { longPoll } from "../http/long-poll.ts";
import { HttpProblem } from "../http/problem.ts";
import { findRequester } from "./requester.ts";
import { type ApiRoute, defineApiRoute } from "./route.ts";
import { callBody, callQuery, callReply, MAX_WAIT_S, toolsReply } from "./schemas.ts";

const NOT_FOUND = { 404: "This key made no such call." };
/** Longer than a worker waits for its MCP servers to start. */
const TOOL_LIST_WAIT_MS = 15_000;
/** How long a worker is given to end a cancelled call, so that the reply can say whether it ran. */
const CANCEL_WAIT_MS = 1500;

const listToolsRoute = defineApiRoute({
  name: "listTools",
  summary: "List the worker's tools, without those that the policy always denies.",
  ...{ method: "get", path: "/tools", scope: "calls", status: 200, reply: toolsReply },
  problems: { 503: "No worker has listed its tools yet, Redis is out of reach, or the policy is broken." },
  async handle({ web, signal }) {
    const tools = await longPoll(web, signal, TOOL_LIST_WAIT_MS, (over) => fetchToolList(web.store, over));
    if (!tools) {
      const detail = 'No worker has listed its tools yet. An operator can start one with "holdpoint worker".';
      throw new HttpProblem(503, "unavailable", detail, { headers: { "retry-after": "1" } });
    }
    const policy = web.policy.current();
    return {
      tools: tools.flatMap(({ markedReadOnly, ...tool }) =>
        isAlwaysDenied(policy, tool.name, tool.read_only, markedReadOnly) ? [] : tool,
      ),
    };
  },
});

const createCallRoute = defineApiRoute({
  name: "createCall",
  summary: "Have a worker call one of its tools, behind the gate, in the name of the key's owner.",
  ...{ method: "post", path: "/calls", scope: "calls", idempotent: true },
  ...{ body: callBody, status: 202, reply: callReply },
  problems: { 422: "The call cannot be made through the API, or the Idempotency-Key was used with another body." },
  async handle({ web, key, body: { tool, args = {}, reason }, idempotencyKey }) {
    const call = { tool, args, reason: reason || undefined };
    const fault = whyNotCallable(call);
    if (fault) throw new HttpProblem(422, "invalid_request", fault);

    const policy = web.policy.current();
    const requester = await findRequester(key, policy, web.people);
    const fingerprint = sha256(canonicalJson(call));
    const run = await submitCall(web.store, policy, { call, key, requester, fingerprint, idempotencyKey });
    if (run.origin.via !== "api" || run.origin.call?.fingerprint !== fingerprint) {
      const detail = "This Idempotency-Key was used with another body. Use a new one for each call.";
      throw new HttpProblem(422, "idempotency_key_reused", detail);
    }
    web.log.info({ run_id: run.id, key_id: key.id }, "A call was asked for.");
    return toCallReply(web, run);
  },
});

const getCallRoute = defineApiRoute({
  name: "getCall",
  summary: "See how a call stands, or wait for its end.",
  ...{ method: "get", path: "/calls/:id", scope: "calls" },
  ...{ query: callQuery, status: 200, reply: callReply, problems: NOT_FOUND },
  async handle({ web, key, id, query: { wait, seen }, signal }) {
    const isNews = ({ state }: Run): boolean =>
      hasEnded(state) || (seen !== undefined && state.status === "waiting" && state.approvalId !== seen);
    const run = await loadOwnCall(web, key, id);
    return toCallReply(web, await waitForRun(web, run, isNews, Math.min(wait, MAX_WAIT_S) * 1000, signal));
  },
});

const cancelCallRoute = defineApiRoute({
  name: "cancelCall",
  summary: "Withdraw a call. One that has already been sent to its tool finishes, and the reply says how it stands.",
  ...{ method: "post", path: "/calls/:id/cancel", scope: "calls" },
  ...{ status: 200, reply: callReply, problems: NOT_FOUND },
  async handle({ web, key, id, signal }) {
    const run = await loadOwnCall(web, key, id);
    await cancelRun(web.store, id, run.requester, []);
    return toCallReply(web, await waitForRun(web, run, ({ state }) => hasEnded(state), CANCEL_WAIT_MS, signal));
  },
});

export const callApiRoutes: ApiRoute[] = [listToolsRoute, createCallRoute, getCallRoute, cancelCallRoute];

/** Another key's call is not found, exactly as one that does not exist. */
async function loadOwnCall({ store }: WebContext, key: ApiKey, id: string): Promise<Run> {
  const run = await store.get(RUNS, id);
  if (run?.origin.via === "api" && run.origin.keyId === key.id && run.origin.call) return run;
  const detail = "This key made no such call, or it is past its retention period. Check the id.";
  throw new HttpProblem(404, "not_found", detail);
}

/** The run once it `isWanted`, or as it stands after `ms`. */
async function waitForRun(
  web: WebContext,
  run: Run,
  isWanted: (run: Run) => boolean,
  ms: number,
  caller: AbortSignal,
): Promise<Run> {
  if (ms === 0 || isWanted(run)) return run;
  let latest = run;
  const look = async (): Promise<true | undefined> => {
    latest = await web.store.getOrThrow(RUNS, run.id);
    return isWanted(latest) || undefined;
  };
  await longPoll(web, caller, ms, (over) => web.watcher.until(run.id, look, over));
  return latest;
}

async function toCallReply({ store, baseUrl }: WebContext, run: Run): Promise<CallReply> {
  const { id, state } = run;
  const steps = await loadTrace(store, run);
  // While the tool's server waits for an answer from the key's owner, that question is the approval.
  const approvalId =
    state.status === "waiting" ? state.approvalId : steps.findLast((step) => step.type === "wait")?.approvalId;
  const approval = approvalId ? await store.get(APPROVALS, approvalId) : undefined;
  return {
    ...{ id, status: state.status, url: `${baseUrl}/runs/${id}` },
    approval: approval && {
      ...{ id: approval.id, url: approvalUrl(baseUrl, approval.id) },
      ...{ expires_at: isoTime(approval.expiresAt), receipt: approval.receipt },
    },
    ...(isPaused(state) && { paused: true }),
    ...describeCallEnding(run, steps),
  };
}
