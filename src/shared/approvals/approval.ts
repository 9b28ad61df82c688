import type { Preview } from "../calls/preview.ts";
import type { JsonObject } from "../json.ts";
import type { Person } from "../people/person.ts";
import type { Gate } from "../policy/ruling.ts";
import type { Hidden } from "../runs/step.ts";
import type { Table } from "../store/table.ts";

/** A call with its true, resolved arguments. */
export interface GatedCall {
  tool: string;
  args: JsonObject;
  /** As the policy was told, so that it can be asked again. */
  free: boolean;
  confidence?: number;
  /** What the arguments were before each edit. The rules that they fell under still apply. */
  earlierArgs: JsonObject[];
  /** Who made the latest edit. */
  editedBy?: Person;
}

/** Why a call that was already approved is put to people again. */
export type Again = { why: "target_changed"; before?: Preview } | { why: "policy_changed" };

export type Request =
  | { kind: "confirmation"; call: GatedCall; schema: JsonObject; preview?: Preview; again?: Again }
  /** `preview` is made afresh as evidence. If it cannot be, `evidence` says why, which is often telling. */
  | { kind: "unknown_outcome"; call: GatedCall; reason: string; preview?: Preview; evidence?: string }
  | { kind: "result_review"; call: GatedCall; output: string; failed: boolean }
  | { kind: "question"; question: string; options: string[]; multiple: boolean };

/** `script` is `HITL_AUTO_APPROVE` or `HITL_AUTO_DENY`. */
export type Via = "slack" | "terminal" | "script";

export type Choice =
  | { type: "approve" }
  | { type: "deny" }
  | { type: "request_changes"; note: string }
  | { type: "answer"; answer: string[] }
  /** For an unknown outcome: the call did take effect. */
  | { type: "happened" };

export interface Vote {
  by: Person;
  via: Via;
  at: number;
  choice: Choice;
  comment?: string;
}

export type Verdict = { at: number } & (
  | { type: "approved" }
  | { type: "denied"; by: Person; comment?: string }
  | { type: "changes_requested"; by: Person; note: string }
  | { type: "answered"; by: Person; answer: string[] }
  | { type: "happened"; by: Person; comment?: string }
  | { type: "expired" }
  | { type: "cancelled"; by?: Person }
  /** Nobody could ever have approved it. */
  | { type: "unreachable"; reason: string }
);

/** What became of an approved call. */
export type Aftermath =
  | { type: "done" }
  | { type: "failed" | "not_run"; reason: string }
  | { type: "asked_again"; why: Again["why"] }
  | { type: "unknown" };

/** A request to people. Every kind has this one life cycle: pending until it has a verdict, which is final. */
export interface Approval {
  id: string;
  runId: string;
  task: string;
  requester: Person;
  request: Request;
  /** Goes up whenever the arguments change. A vote counts only for the revision that its voter saw. */
  revision: number;
  gates: Gate[];
  /** On the current arguments: an edit voids them. */
  votes: Vote[];
  /** An edit that waits for a worker to preview it. Nobody can approve meanwhile. */
  edit?: { by: Person; args: JsonObject };
  /** Why the latest edit was not taken. */
  editRefused?: { by: Person; reason: string };
  createdAt: number;
  expiresAt: number;
  /** Reminders and escalations up to this time have been announced. */
  tickedAt: number;
  verdict?: Verdict;
  aftermath?: Aftermath;
  hidden: Hidden;
  onSlack: boolean;
}

export const APPROVALS: Table<Approval> = { name: "approval" };
/** Approvals with no verdict, by creation time. */
export const PENDING = "pending";

export function callOf({ request }: Approval): GatedCall | undefined {
  return request.kind === "question" ? undefined : request.call;
}
