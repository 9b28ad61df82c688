import type { JsonObject } from "../../base/json.ts";
import type { ToolDefinition } from "../../base/wire/api.ts";
import type { FactorProof, Receipt } from "../../base/wire/receipt.ts";
import { type EffectSummary, summarizeEffect } from "../calls/effect-summary.ts";
import type { Preview } from "../calls/preview.ts";
import type { LinkedFile, Reach } from "../calls/reach.ts";
import type { SavedChange } from "../calls/saved-change.ts";
import type { ApiKeyScope } from "../people/api-key.ts";
import type { Person, Principal } from "../people/person.ts";
import type { Gate } from "../policy/ruling.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import type { QuestionRequest } from "./server-question.ts";
import type { StandingScope, StandingTerms } from "./standing-bounds.ts";

/** A call with its true, resolved arguments. */
export interface GatedCall {
  tool: string;
  args: JsonObject;
  /** As the policy was told, so that it can be asked again. */
  free: boolean;
  /** Its server marks the tool as changing nothing. */
  readOnly?: boolean;
  confidence?: number;
  /** What a bundled tool said that it reaches, if it was asked. It is found afresh before the call runs. */
  reach?: Reach;
  /** What its latest preview found that it will change. The whole effect is in that preview. */
  effect?: EffectSummary;
  /** What the arguments were before each edit. The rules that they fell under still apply. */
  earlierArgs: JsonObject[];
  /** What each of those reached, where that is known. */
  earlierReach?: (Reach | null)[];
  earlierEffects?: (EffectSummary | null)[];
  /** Fields that the run redacts for the sake of other tools. They hide no argument of this call. */
  otherFields?: string[];
  /** Who made the latest edit. */
  editedBy?: Person;
  /** For an undo, the calls that it reverses. */
  undoes?: UndoneCall[];
}

/** An earlier call, as its undo is judged and signed by it. */
export interface UndoneCall {
  call: GatedCall;
  /** Those under which people approved it. None if a rule did. */
  gates: Gate[];
  runId: string;
  approvalId?: string;
  /** The SHA-256 of that approval's signed verdict. */
  receiptDigest?: string;
  changes: SavedChange[];
}

/** Why a call that was already approved is put to people again. */
export type ReaskReason =
  | { why: "target_changed"; before?: Preview }
  | { why: "policy_changed" }
  | { why: "definition_changed" }
  /** It needed a vote whose second factor an admin has removed since. */
  | { why: "factor_removed" }
  /** Its deadline passed while it waited for the end of a pause. */
  | { why: "paused" }
  /** Redis was restored or failed over, and may have forgotten that the call ran. */
  | { why: "restored" };

export type FactorType = FactorProof["type"];

/** What an API caller asks for beyond the policy. */
export interface RequestedRules {
  approvers?: Principal[];
  /** All of `approvers` were found among the policy's own, perhaps under other names. */
  narrows?: boolean;
  minApprovals?: number;
  timeoutMs?: number;
  factor?: FactorType;
}

/** For a call of another server's tool. */
interface DefinedTool {
  /** As it was when people were asked. */
  definition?: ToolDefinition & { rest_digest?: string };
  /** As it was on the call's last card, if it has changed since. */
  formerDefinition?: ToolDefinition;
}

/** An action that somebody else's agent will carry out itself. */
export interface ExternalRequest extends DefinedTool {
  kind: "external";
  call: GatedCall;
  key: { id: string; name: string };
  /** What the caller asked for beyond the policy. The name is part of the stored format. */
  wishes: RequestedRules;
  resource?: string;
  actor?: string;
  title?: string;
  description?: string;
  metadata?: JsonObject;
  /** What the caller says that the file holds, which its call would write whole. It is kept only for a card. */
  replaces?: string;
  /** The file exists, but the policy holds back its text. */
  replacesWithheld?: true;
  /** Of the request's body, to tell a retry from another request under the same idempotency key. */
  fingerprint: string;
}

export type ApprovalRequest =
  | ExternalRequest
  /** Without `scopes`, the key gets `approvals`. */
  | { kind: "key_request"; email: string; clientName: string; userCode: string; scopes?: ApiKeyScope[] }
  /** The requester wants a second factor. `fingerprint` is the short code by which they can tell an admin that it is theirs. */
  | { kind: "enrolment"; factor: FactorType; fingerprint: string }
  /** `repeated`: a rule would have approved it, but the run has made the same call before. */
  | (DefinedTool & {
      kind: "confirmation";
      call: GatedCall;
      schema: JsonObject;
      preview?: Preview;
      again?: ReaskReason;
      repeated?: true;
      /** A rule would have approved it, but its target changed each time that it was about to run. */
      unsteady?: true;
    })
  /** `preview` is made afresh as evidence. If it cannot be, `evidence` says why, which is often telling. */
  | (DefinedTool & { kind: "unknown_outcome"; call: GatedCall; reason: string; preview?: Preview; evidence?: string })
  /** `linkedFiles` lets a later rule on a path be held against the other names of the files in `output`. */
  | (DefinedTool & {
      kind: "result_review";
      call: GatedCall;
      output: string;
      failed: boolean;
      linkedFiles?: LinkedFile[];
    })
  | QuestionRequest;

/** `script` is `HITL_AUTO_APPROVE` or `HITL_AUTO_DENY`. */
export type ReviewChannel = "slack" | "web" | "terminal" | "script";

export type VoteChoice =
  /** With `standing`, the voter allows similar calls too. With `chosen`, only the calls of a batch at those positions. */
  | { type: "approve"; standing?: StandingTerms; chosen?: number[] }
  | { type: "deny" }
  | { type: "request_changes"; note: string }
  /** For a form, `values` are what the server gets, and `answer` is what people are shown of them. */
  | { type: "answer"; answer: string[]; values?: JsonObject }
  /** For an unknown outcome: the call did take effect. */
  | { type: "happened" };

export interface Vote {
  by: Person;
  via: ReviewChannel;
  at: number;
  choice: VoteChoice;
  comment?: string;
  /** The second factor that came with it, already checked. */
  factor?: FactorProof;
}

/** An approving vote that has stopped counting while its approval was pending. */
export interface VoidedVote {
  by: Person;
  castAt: number;
  why: "edited" | "restored" | "factor_removed" | "policy_changed" | "left" | "left_group";
  mayVoteAgain: boolean;
  /** The editor's name. */
  editedBy?: string;
}

/** The standing approval that a verdict grants. */
export type StandingGrant = { id: string } & StandingScope & StandingTerms;

/** The standing approval under which a call was approved. `approvalId` and `receiptDigest` name the verdict that granted it. */
export interface StandingUse {
  id: string;
  approvalId: string;
  receiptDigest: string;
  by: Person[];
  use: number;
  uses: number;
}

export type Verdict = { at: number } /** `byRule`: the policy let it through, and nobody was asked. */ & (
  | { type: "approved"; byRule?: true; grants?: StandingGrant; under?: StandingUse }
  /** `notChosen`: it was left out of a batch, whose other calls go on. */
  | { type: "denied"; by: Person; comment?: string; notChosen?: true }
  | { type: "changes_requested"; by: Person; note: string }
  | { type: "answered"; by: Person; answer: string[]; values?: JsonObject }
  | { type: "happened"; by: Person; comment?: string }
  | { type: "expired" }
  | { type: "cancelled"; by?: Person }
  /** Nobody could ever have approved it. */
  | { type: "unreachable"; reason: string }
  | { type: "forbidden"; reason: string }
);

/** What became of an approved call. */
export type ExecutionOutcome =
  | { type: "done"; changes?: SavedChange[] }
  | { type: "failed" | "not_run"; reason: string }
  | { type: "asked_again"; why: ReaskReason["why"] }
  | { type: "unknown" };

/** A call's place in a batch, whose `id` is that of its first approval. Only that one has the optional fields. */
interface BatchLink {
  id: string;
  position: number;
  size: number;
  /** The approvals of the other calls, in order. */
  others?: string[];
  /** The first call's own. While the card waits, the record has the gates of all its calls. */
  firstGates?: Gate[];
  /** Those of the card. */
  votes?: Vote[];
  verdict?: Verdict;
}

/** A request to people. Every kind has this one life cycle: pending until it has a verdict, which is final. */
export interface Approval {
  id: string;
  /** These two are set when a run waits for it. */
  runId?: string;
  task?: string;
  /** The API key that asked the worker for this one call. `task` is then the reason that it gave, if any. */
  keyName?: string;
  requester: Person;
  request: ApprovalRequest;
  /** Goes up whenever the arguments change. A vote counts only for the revision that its voter saw. */
  revision: number;
  /** With `among`, an approver must be one of those as well. */
  gates: (Gate & { among?: Principal[] })[];
  /** On the current arguments: an edit voids them. */
  votes: Vote[];
  voided?: VoidedVote[];
  /** An edit that waits for a worker to preview it. Nobody can approve meanwhile. */
  edit?: { by: Person; args: JsonObject };
  /** The ids of objections whose senders Slack has yet to confirm. */
  objections?: string[];
  /** Votes and edits that would have got ahead of those. They are judged when none is left. */
  deferred?: ReviewAction[];
  /** Why the latest edit was not taken. */
  editRefused?: { by: Person; reason: string };
  createdAt: number;
  /** The restore of Redis after which it was put to people afresh, its votes void. */
  restoredAt?: number;
  /** The deadline for the verdict, and for starting the call that it approves. */
  expiresAt: number;
  /** Reminders and escalations up to this time have been announced. */
  tickedAt: number;
  verdict?: Verdict;
  /** Signed in the same commit as the verdict. */
  receipt?: Receipt;
  /** The key of the receipt's digests. */
  salt: string;
  /** What became of the approved call. The name is part of the stored format. */
  aftermath?: ExecutionOutcome;
  /** The signed receipt for that outcome. */
  execution?: Receipt;
  /** The run that reversed the call, and the execution receipt as it was signed again to say so. */
  undone?: { runId: string; receipt: Receipt };
  /** It is approved, and its call waits for the end of a pause. */
  paused?: true;
  /** When an API caller used it, and under which idempotency key. */
  consumed?: { at: number; by?: string };
  hidden: RedactionState;
  onSlack: boolean;
  batch?: BatchLink;
  /** Never stored. With these, this is the card of a batch, as `loadCard` gives it. */
  calls?: Approval[];
}

/** Whether people were asked before that restore of Redis, so that their verdict may have been used and forgotten. */
export function predatesRestore({ createdAt, restoredAt = 0 }: Approval, restore: number): boolean {
  return createdAt <= restore && restoredAt < restore;
}

/** The call with other arguments. It remembers the ones that it had. */
export function editedCall(call: GatedCall, args: JsonObject, reach: Reach | undefined): GatedCall {
  const earlierReach = [...call.earlierArgs.map((_, at) => call.earlierReach?.[at] ?? null), call.reach ?? null];
  const earlierEffects = [...call.earlierArgs.map((_, at) => call.earlierEffects?.[at] ?? null), call.effect ?? null];
  return {
    ...call,
    args,
    reach,
    effect: undefined,
    earlierArgs: [...call.earlierArgs, call.args],
    earlierReach,
    earlierEffects,
  };
}

/** The call with the effect that this preview of it found. */
export function withEffectOf(preview: Preview | undefined, call: GatedCall): GatedCall {
  return { ...call, effect: preview?.effect && summarizeEffect(preview.effect) };
}

export function getGatedCall({ request }: Approval): GatedCall | undefined {
  return "call" in request ? request.call : undefined;
}

export function getPreview({ request }: Pick<Approval, "request">): Preview | undefined {
  return "preview" in request ? request.preview : undefined;
}

/** A factor as a person presents it, not checked yet. `assertion` is the browser's answer, in WebAuthn's JSON form. */
export type PresentedFactor = { type: "totp"; code: string } | { type: "passkey"; assertion: unknown; baseUrl: string };

/** Who acts, through which channel, and on the revision that they were shown. */
export interface Reviewer {
  by: Person;
  via: ReviewChannel;
  revision: number;
  /** A second factor, which `decide` checks if the vote needs one. */
  presents?: PresentedFactor;
  /** What that check found. No channel sets it. */
  factor?: Vote["factor"];
  /** Its id among the approval's `objections`, if it is one. */
  objection?: string;
}

export type ReviewAction = Reviewer &
  ({ type: "vote"; choice: VoteChoice; comment?: string } | { type: "edit"; args: JsonObject });

export function approvalVersion({ revision, votes, tickedAt, verdict, aftermath, paused, calls }: Approval): string {
  const outcome = aftermath?.type ?? (paused && "paused");
  const ended = calls ? [calls.filter((call) => call.aftermath).length] : [];
  return [revision, votes.length, tickedAt, verdict?.type, outcome, ...ended].join("-");
}
