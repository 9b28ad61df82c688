import { isoTime } from "../../shared/base/text/time.ts";
import type { ApprovalReply, ApprovalStatus } from "../../shared/base/wire/api.ts";
import { canonicalJson, sha256 } from "../../shared/base/wire/canonical.ts";
import { applySystemEvent } from "../../shared/operations/approvals/record-event.ts";
import { consumeApproval } from "../../shared/operations/external/consume-approval.ts";
import { requestApproval } from "../../shared/operations/external/request-approval.ts";
import { restsOnVoidVotes } from "../../shared/operations/factors/void-votes.ts";
import { holdIfPaused } from "../../shared/operations/pause/hold-approval.ts";
import { findActionReach } from "../../shared/operations/reach/find-reach.ts";
import { latestRestore } from "../../shared/operations/restores/mark-restored.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import type { Approval, ExternalRequest } from "../../shared/rules/approvals/approval.ts";
import { CONSUME_REFUSALS, whyNotConsumable } from "../../shared/rules/approvals/external.ts";
import { receiptVerdict } from "../../shared/rules/approvals/receipts.ts";
import type { ApiKey } from "../../shared/rules/people/api-key.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import type { WebContext } from "../http/context.ts";
import { longPoll } from "../http/long-poll.ts";
import { HttpProblem } from "../http/problem.ts";
import { readRequestedRules } from "./requested-rules.ts";
import { type ApiRoute, defineApiRoute } from "./route.ts";
import { approvalBody, approvalReply, consumeBody, MAX_WAIT_S, verifyReply, waitQuery } from "./schemas.ts";

const NOT_FOUND = { 404: "This key made no such approval." };

const createApprovalRoute = defineApiRoute({
  name: "createApproval",
  summary: "Ask for approval of an action. A rule may approve or deny it at once.",
  ...{ method: "post", path: "/approvals", scope: "approvals", idempotent: true },
  ...{ body: approvalBody, status: 201, reply: approvalReply },
  problems: { 422: "An approver is outside the policy, or the Idempotency-Key was used with another body." },
  async handle({ web, key, body, idempotencyKey }) {
    const { action, args = {}, resource, actor, title, description, metadata, tool, replaces, consume } = body;
    const reach = await findActionReach(action, args, resource, body.root);
    const { previous, ...definition } = tool ?? {};
    const policy = web.policy.current();
    // No API action is known to be read-only, even one with a bundled tool's name.
    const call = {
      tool: action,
      args,
      reach,
      free: false,
      earlierArgs: [],
      ...(tool?.read_only && { readOnly: true }),
    };
    const request: ExternalRequest = {
      ...{ kind: "external", call, resource, actor, title, description, metadata, replaces },
      ...{ definition: tool && definition, formerDefinition: previous },
      key: { id: key.id, name: key.name },
      wishes: await readRequestedRules(body, call, policy, web.people),
      fingerprint: sha256(canonicalJson(body)),
    };
    const approval = await requestApproval(web.store, policy, key, request, { idempotencyKey, consume });
    if (approval.request.kind !== "external" || approval.request.fingerprint !== request.fingerprint) {
      throw new HttpProblem(
        422,
        "idempotency_key_reused",
        "This Idempotency-Key was used with another body. Use a new one for each request.",
      );
    }
    web.log.info({ approval_id: approval.id, key_id: key.id }, "An approval was asked for.");
    return toApprovalReply(web, approval);
  },
});

const getApprovalRoute = defineApiRoute({
  name: "getApproval",
  summary: "See how an approval stands, or wait for its verdict.",
  ...{ method: "get", path: "/approvals/:id", scope: "approvals" },
  ...{ query: waitQuery, status: 200, reply: approvalReply, problems: NOT_FOUND },
  async handle({ web, key, id, query, signal }) {
    const read = async (): Promise<ApprovalReply> => toApprovalReply(web, await loadOwnApproval(web, key, id));
    let reply = await read();
    if (reply.status !== "pending" || query.wait === 0) return reply;
    const decided = async (): Promise<true | undefined> => {
      const before = reply;
      reply = await read();
      return reply.status !== "pending" || reply.paused !== before.paused || undefined;
    };
    const waitMs = Math.min(query.wait, MAX_WAIT_S) * 1000;
    await longPoll(web, signal, waitMs, (over) => web.watcher.until(id, decided, over));
    return reply;
  },
});

const consumeApprovalRoute = defineApiRoute({
  name: "consumeApproval",
  summary: "Claim an approval's one use. Run the action only after this has succeeded.",
  ...{ method: "post", path: "/approvals/:id/consume", scope: "approvals", idempotent: true },
  ...{ body: consumeBody, status: 200, reply: approvalReply },
  problems: {
    ...NOT_FOUND,
    409: `It cannot be used. The code is one of: ${Object.keys(CONSUME_REFUSALS).join(", ")}.`,
    503: "With the code paused: Holdpoint is paused, and the approval is not used up. Try again once it has resumed.",
  },
  async handle({ web, key, id, body, idempotencyKey }) {
    await loadOwnApproval(web, key, id);
    const used = await consumeApproval(web.store, web.policy.current(), id, { args: body.args, idempotencyKey });
    if (used === "paused") {
      await holdIfPaused(web.store, await loadOwnApproval(web, key, id));
      const detail = "Holdpoint is paused, so the action must not start now. Try again once an admin has resumed it.";
      throw new HttpProblem(503, "paused", detail, { headers: { "retry-after": "5" } });
    }
    if (typeof used === "string") throw new HttpProblem(409, used, CONSUME_REFUSALS[used]);
    return toApprovalReply(web, used);
  },
});

const cancelApprovalRoute = defineApiRoute({
  name: "cancelApproval",
  summary: "Withdraw a pending approval.",
  ...{ method: "post", path: "/approvals/:id/cancel", scope: "approvals" },
  ...{ status: 200, reply: approvalReply },
  problems: { ...NOT_FOUND, 409: "It already has another verdict, and a verdict is final." },
  async handle({ web, key, id }) {
    await loadOwnApproval(web, key, id);
    await applySystemEvent(web.store, id, { type: "cancel", by: key.owner });
    const reply = await toApprovalReply(web, await loadOwnApproval(web, key, id));
    if (reply.status === "cancelled") return reply;
    throw new HttpProblem(
      409,
      "already_decided",
      `It is already ${reply.paused ? "approved" : reply.status}, and a verdict is final. An approval that is never consumed allows nothing.`,
    );
  },
});

const verifyApprovalRoute = defineApiRoute({
  name: "verifyApproval",
  summary: "Check an approval's receipt, without using it up.",
  ...{ method: "get", path: "/approvals/:id/verify", scope: "approvals" },
  ...{ status: 200, reply: verifyReply, problems: NOT_FOUND },
  async handle({ web, key, id }) {
    const approval = await loadOwnApproval(web, key, id);
    if (await holdIfPaused(web.store, approval)) return { valid: false, receipt: null };
    const refusal = whyNotConsumable(web.store.signer, web.policy.current(), approval, {
      restoredAt: await latestRestore(web.store),
      now: Date.now(),
    });
    return { valid: !refusal && !(await restsOnVoidVotes(web.store, approval)), receipt: approval.receipt ?? null };
  },
});

export const approvalApiRoutes: ApiRoute[] = [
  createApprovalRoute,
  getApprovalRoute,
  consumeApprovalRoute,
  cancelApprovalRoute,
  verifyApprovalRoute,
];

/** Another key's approval is not found, exactly as one that does not exist. */
async function loadOwnApproval(web: WebContext, key: ApiKey, id: string): Promise<Approval> {
  const approval = await web.store.get(APPROVALS, id);
  if (approval?.request.kind !== "external" || approval.request.key.id !== key.id) {
    throw new HttpProblem(
      404,
      "not_found",
      "This key made no such approval, or it is past its retention period. Check the id.",
    );
  }
  if (approval.verdict || Date.now() < approval.expiresAt) return approval;
  // It has expired, but its timer has not fired yet.
  await applySystemEvent(web.store, id, { type: "tick" });
  return web.store.getOrThrow(APPROVALS, id);
}

async function toApprovalReply({ baseUrl, store }: WebContext, approval: Approval): Promise<ApprovalReply> {
  const { id, verdict, expiresAt, salt, receipt, consumed } = approval;
  const status = verdict ? (receiptVerdict(verdict) as ApprovalStatus) : "pending";
  const reply = { id, status, url: approvalUrl(baseUrl, id), expires_at: isoTime(expiresAt), salt };
  if (await holdIfPaused(store, approval))
    return { ...reply, status: Date.now() < expiresAt ? "pending" : "expired", paused: true };
  return { ...reply, receipt, consumed_at: consumed && isoTime(consumed.at) };
}
