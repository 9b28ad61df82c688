import type { JsonObject } from "../../base/json.ts";
import type { EffectSummary } from "../calls/effect-summary.ts";
import type { Reach } from "../calls/reach.ts";
import type { Principal } from "../people/person.ts";
import type { TargetSpellings } from "./cel/name-tests.ts";

export const RISK_LEVELS = ["low", "medium", "high", "critical"] as const;
export type RiskLevel = (typeof RISK_LEVELS)[number];

/** A call as the policy sees it. */
export interface PolicyInput {
  tool: string;
  /** With paths already resolved. */
  args: JsonObject;
  /** Known to be read-only, so it runs when no rule matches. */
  free: boolean;
  /** Its server marks the tool as changing nothing, whether or not that server is trusted. A free tool is marked. */
  readOnly?: boolean;
  /** What the planner stated, from 0 to 1. */
  confidence?: number;
  /** Undefined: there are only the arguments to go by, as for another server's tool. */
  reach?: Reach;
  /** What a bundled tool found that it will change. `pending`: it has yet to be rehearsed. */
  effect?: EffectSummary | "pending";
  /** For an undo, the calls that it reverses, each with the gates under which it was approved. */
  undoes?: { call: PolicyInput; gates: Gate[] }[];
  spellings?: TargetSpellings;
  /** The arguments that it may have, with values that nobody can tell. */
  unknownArgs?: string[];
}

/** A policy file's text, and the entries of HOLDPOINT_APPROVERS. */
export interface PolicyText {
  text: string;
  approvers: string[];
}

/** What the bundled server needs in order to leave out what may not be read. */
export interface ReadLimits extends PolicyText {
  /** The rules under which people decide on the call itself. */
  heldBy: string[];
}

/** For how long a standing approval lasts, and for how many calls. */
export interface StandingLimits {
  forMs: number;
  uses: number;
}

/** What one rule requires for an approval: who decides, how many of them, and by when. It is stored in approvals. */
export interface Gate {
  /** For people to read: `rule 2 (payments__transfer)`, or `default`. */
  rule: string;
  risk?: RiskLevel;
  /** With the policy's groups and the default approvers filled in. */
  approvers: Principal[];
  /** The rule names its approvers itself. */
  named?: true;
  minApprovals: number;
  allowSelfApproval: boolean;
  channel?: string;
  timeoutMs: number;
  remindAfterMs?: number;
  escalate?: { afterMs: number; to: Principal[] };
  factor?: "totp" | "passkey";
  /** The most that its approvers may allow in advance. */
  standing?: StandingLimits;
  /** A sentence for the approvers, on a denial that the policy could not settle and leaves to them. */
  note?: string;
  /** The places, among the call's commands, of those that it is required for. */
  commands?: number[];
}

/** A call that shows what another server's tool would do. */
export interface PreviewCall {
  /** `dry_run`: the tool itself, with the arguments named in `switches` laid over the call's own. */
  kind: "read" | "dry_run";
  tool: string;
  args: JsonObject;
  switches: string[];
}

export interface Ruling {
  effect: "allow" | "auto_approve" | "gate" | "deny";
  /** As in `Gate`. */
  rule: string;
  /** One sentence on why. It never quotes an argument's value. */
  reason: string;
  /**
   * All of these must be met. Never empty: where the call itself is not gated, they say who reviews its result or
   * settles an unknown outcome. There are several when a `when` could not be evaluated and more rules may apply.
   */
  gates: Gate[];
  reviewResult: boolean;
  redactFields: string[];
  /** Whether a copy of the old data may be kept, so that the call can be undone. */
  keepUndo: boolean;
  previewCalls: PreviewCall[];
  /** Why a preview that a rule asks for is not among `previewCalls`. It never quotes an argument's value. */
  previewFault?: string;
  /** A sentence on what the call reaches, where that is why it is held back. It may name a table, a path or a program. */
  reachNote?: string;
  /** To be sent with the call and with its preview. */
  readLimits?: ReadLimits;
}
