import { newId } from "../../shared/base/ids.ts";
import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { APPROVALS, RUNS, STORED_REQUESTS } from "../../shared/operations/tables.ts";
import { closeObjections } from "../../shared/operations/votes/decide.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { toFirstCall } from "../../shared/rules/approvals/batch.ts";
import { listAllPrincipals } from "../../shared/rules/approvals/count-votes.ts";
import { applyPolicy } from "../../shared/rules/approvals/gates.ts";
import { type Principal, principalKind } from "../../shared/rules/people/person.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { ignoreSealError } from "../../shared/store/redis/sealer.ts";
import type { Table } from "../../shared/store/table.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackRequest } from "./request.ts";

export const SLACK_REQUESTS = STORED_REQUESTS as Table<SlackRequest>;

function storedRequestId(request: SlackRequest): string {
  return newId("req", request.id);
}

/** Stores a request, with a job to handle it. */
export function storeRequest(tx: Transaction, request: SlackRequest): void {
  tx.put(SLACK_REQUESTS, storedRequestId(request), request);
  tx.enqueue({ name: "handle_request", subject: storedRequestId(request) });
}

/**
 * An objection is a cancellation, or any vote but an approval. If the request is one that could count, this stores it
 * so that no later decision overtakes it, and returns the stored request.
 */
export async function storeIfObjection(
  bot: BotContext,
  request: SlackRequest,
  givenAt: number,
): Promise<SlackRequest | undefined> {
  if (!isObjection(request)) return undefined;
  const id = storedRequestId(request);
  return bot.store.transact(async (tx) => {
    const { run, approval, entitled } = await findObjectionTarget(bot, tx, request);
    if (!entitled.some((name) => name === request.from.userId || needsLookUp(name))) return undefined;
    if (request.type === "vote" && request.ref.revision !== approval?.revision) return undefined;
    const withThis = (ids: string[] = []): string[] => [...new Set([...ids, id])];
    if (run) tx.put(RUNS, run.id, { ...run, objections: withThis(run.objections) });
    const record = approval?.calls ? toFirstCall(approval) : approval;
    if (record) tx.put(APPROVALS, record.id, { ...record, objections: withThis(record.objections) });
    const objection: SlackRequest = { ...request, givenAt, objection: id };
    storeRequest(tx, objection);
    return objection;
  });
}

/** Removes a stored request, and applies the decisions that were waiting for it. */
export function removeStoredRequest(bot: BotContext, request: SlackRequest): Promise<void> {
  return bot.store.transact(async (tx) => {
    tx.remove(SLACK_REQUESTS, storedRequestId(request));
    await releaseObjection(bot, tx, request);
  });
}

/**
 * For when the objection's sender cannot be looked up, but the approvers perhaps can. If the sender is not one of them,
 * other decisions stop waiting for the objection.
 */
export async function releaseUnauthorizedObjection(bot: BotContext, request: SlackRequest): Promise<void> {
  if (!request.objection) return;
  const { userId } = request.from;
  const { entitled } = await findObjectionTarget(bot, bot.store, request);
  if (entitled.includes(userId)) return;
  const people = await bot.directory.expand(entitled.filter(needsLookUp), true);
  if (!people.some(({ id }) => id === userId)) await bot.store.transact((tx) => releaseObjection(bot, tx, request));
}

async function releaseObjection(bot: BotContext, tx: Transaction, request: SlackRequest): Promise<void> {
  const { objection } = request;
  if (!objection) return;
  const { run, approval } = await findObjectionTarget(bot, tx, request);
  if (run?.objections?.includes(objection))
    tx.put(RUNS, run.id, { ...run, objections: run.objections.filter((id) => id !== objection) });
  if (approval) await closeObjections(tx, approval, bot.policy.current(), objection);
}

function isObjection(request: SlackRequest): boolean {
  if (request.type === "cancel") return true;
  return request.type === "vote" && typeof request.choice !== "number" && request.choice.type !== "approve";
}

function needsLookUp(name: Principal): boolean {
  return principalKind(name) === "email" || principalKind(name) === "user_group";
}

/** Finds the open run and approval that an objection is about, and who is allowed to object. */
async function findObjectionTarget(
  bot: BotContext,
  records: Pick<Transaction, "get">,
  request: SlackRequest,
): Promise<{ run?: Run; approval?: Approval; entitled: Principal[] }> {
  const policy = bot.policy.current();
  const pending = async (id: string): Promise<Approval | undefined> => {
    const approval = await loadCard(records, id, request.type === "vote" ? request.ref.revision : undefined);
    return approval?.verdict ? undefined : approval;
  };
  if (request.type === "vote") {
    const approval = await pending(request.ref.id);
    return { approval, entitled: approval ? listAllPrincipals(applyPolicy(approval, policy)) : [] };
  }
  const run = request.type === "cancel" && request.runId ? await records.get(RUNS, request.runId) : undefined;
  if (!run || hasEnded(run.state)) return { entitled: [] };
  // A run whose approval was tampered with can still be cancelled.
  const approval =
    run.state.status === "waiting" ? await pending(run.state.approvalId).catch(ignoreSealError) : undefined;
  const { id, email = id } = run.requester;
  return { run, approval, entitled: [id, ...(run.origin.via === "slack" ? [] : [email]), ...policy.admins] };
}
