import { setTimeout as sleep } from "node:timers/promises";
import type { ApprovalBody, ApprovalReply } from "../../shared/base/wire/api.ts";
import { withDeadline } from "../deadline.ts";
import { ApprovalRejected } from "../errors.ts";
import { describeRejectionForModel } from "../model-messages.ts";
import type { Agent, Answer } from "./agents.ts";
import { connect } from "./connect.ts";
import { readCall } from "./read-call.ts";

/** For the agent to give its call, and again for the server to open the approval. */
const STEP_TIMEOUT_MS = 10_000;
/** A server that restarts does not cost a card that people are looking at. */
const RESTART_MS = 20_000;
/** How long a hook that has given up still waits for its card to be withdrawn. */
const WITHDRAW_MS = 4_000;
const SIGNALS = ["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"] as const;

/** Judges the call on standard input. It resolves only if the call may run, and settles in time whatever happens. */
export async function runHook(agent: Agent, waitSeconds: number): Promise<Answer> {
  const stop = new AbortController();
  const stopFor = (reason: string): void => stop.abort(new Error(reason));
  for (const signal of SIGNALS) process.on(signal, () => stopFor(`The hook was stopped by ${signal}.`));
  process.on("uncaughtException", (error) => stop.abort(error));
  setTimeout(stopFor, waitSeconds * 1000, `It was not cleared within ${waitSeconds} s, so its card was withdrawn.`);
  // An agent that gives up may signal only the shell that started the hook.
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || stopFor("The agent no longer waits for it."), 500).unref();

  const { signal } = stop;
  const judge = async (): Promise<Answer> => {
    const noInput = (): Error => new Error("The hook got no complete call on its standard input.");
    const body = await withDeadline({ timeoutMs: STEP_TIMEOUT_MS, signal }, noInput, (reading) =>
      readCall(agent, process.stdin, reading),
    );
    // The card ends by itself if this process is killed.
    const approval = await askServer({ ...body, consume: true, expires_in: waitSeconds + WITHDRAW_MS / 1000 }, signal);
    signal.throwIfAborted();
    return agent.allow(approval);
  };
  const overdue = new Promise<never>((_, reject) => {
    signal.addEventListener("abort", () => sleep(WITHDRAW_MS).then(() => reject(signal.reason)));
  });
  return Promise.race([judge(), overdue]);
}

/** Opens the approval, waits for it, and uses it up. Says who approved, if people did. */
async function askServer(body: ApprovalBody, signal: AbortSignal): Promise<string | undefined> {
  const silent = (ms: number): Error =>
    new Error(`Holdpoint did not answer within ${ms / 1000} s. Check that it runs, and HOLDPOINT_URL.`);
  // It only has to differ from this API key's other calls, and node:crypto is not loaded yet.
  const idempotencyKey = [Date.now(), process.pid, Math.random()].join("-");
  const opened = await withDeadline({ timeoutMs: STEP_TIMEOUT_MS, signal }, silent, (opening) =>
    connect().open(body, idempotencyKey, opening),
  );
  const hasCard = opened.status === "pending" && !opened.paused;
  const approvals = connect(hasCard ? RESTART_MS : undefined);
  const onPending = ({ paused }: ApprovalReply): void => {
    // A person's approval is worth keeping through a pause. Any other call would only hang, with nothing on screen.
    if (paused && !hasCard) throw new Error("Holdpoint is paused. Try again once an admin has resumed it.");
  };
  try {
    const { decoded } = await approvals.waitForReceipt(opened, body, signal, onPending);
    // What a rule allows, the server has used up already.
    if (!opened.consumed_at) await approvals.consume(opened.id, body.args, signal, onPending);
    const names = decoded.votes.map(({ by }) => by.name);
    return hasCard && names.length > 0 ? `Approved in Holdpoint by ${names.join(", ")}.` : undefined;
  } catch (error) {
    if (hasCard && !(error instanceof ApprovalRejected)) await connect().withdraw(opened.id);
    throw error;
  }
}

/** The reason that the agent gives to its model. */
export function describeBlock(error: unknown): string {
  if (error instanceof ApprovalRejected) return `Holdpoint: ${describeRejectionForModel(error)}`;
  const cause = error instanceof Error ? error.message : String(error);
  return `Holdpoint blocked this call. ${cause}\nTell the user, and do not try to get round the hook.`;
}
