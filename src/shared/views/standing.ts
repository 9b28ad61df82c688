import { formatDuration } from "../base/text/duration.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import { capitalise, formatCount, formatList, formatNumber } from "../base/text/wording.ts";
import type { VerdictPayload } from "../base/wire/receipt.ts";
import type { Approval, StandingUse } from "../rules/approvals/approval.ts";
import { countedApprovals } from "../rules/approvals/count-votes.ts";
import { createApprovalMasker } from "../rules/approvals/mask.ts";
import type { RevokeResult, StandingApproval } from "../rules/approvals/standing.ts";
import type { StandingScope, StandingTerms } from "../rules/approvals/standing-bounds.ts";
import {
  findStandingOffer,
  formatStandingFields,
  listAgreeingVotes,
  type StandingFields,
} from "../rules/approvals/standing-offer.ts";
import { maskScope } from "../rules/approvals/standing-wire.ts";
import type { Person } from "../rules/people/person.ts";

export const ALLOW_SIMILAR = "Approve and allow similar…";

export const REVOKE_MESSAGES: Record<RevokeResult, string> = {
  revoked: "Revoked. Similar calls wait for approval again.",
  already_ended: "That standing approval has already ended.",
  unknown: "There is no standing approval with that id among those that you may see.",
};

/** The form for allowing similar calls, as every channel shows it. Its text is masked. */
export interface StandingForm {
  /** Sentences on what is allowed. */
  explanation: string[];
  fields: { name: keyof StandingFields; label: string; hint: string; value: string }[];
}

/** Undefined unless the approval's approvers can allow similar calls now. */
export function buildStandingForm(approval: Approval): StandingForm | undefined {
  const offer = approval.verdict || approval.edit ? undefined : findStandingOffer(approval);
  if (!offer) return undefined;
  const { scope, limits, suggested } = offer;
  const mask = createApprovalMasker(approval);
  const values = formatStandingFields(suggested);
  const isShared = approval.gates.length > 1 || approval.gates.some(({ minApprovals }) => minApprovals > 1);
  const who = mask.text(approval.requester.name);
  return {
    explanation: [
      `This approves the call, and lets ${who}'s tasks ${describeScope({ ...scope, ...maskScope(scope, mask) })} without asking.`,
      ...(isShared ? ["It takes effect only if everyone who approves agrees to it. The narrowest bounds apply."] : []),
    ].map(escapeInvisible),
    fields: [
      { name: "for", label: "For how long", hint: `At most ${formatDuration(limits.forMs)}.`, value: values.for },
      {
        name: "uses",
        label: "How many more calls",
        hint: `At most ${formatNumber(limits.uses)}.`,
        value: values.uses,
      },
      {
        name: "size",
        label: `Most ${sizeNoun(scope)}s in one call`,
        hint: "A larger change asks again, as does one that falls under another rule.",
        value: values.size,
      },
    ],
  };
}

/** A standing approval in a list. Its text is masked. */
export interface StandingView {
  id: string;
  approvalId: string;
  /** "Update rows in tickets with change_db". */
  title: string;
  /** "Up to 5 rows a call · 3 of 20 uses". */
  limits: string;
  requester: Person;
  grantedBy: Person[];
  expiresAt: number;
}

export function buildStandingView(standing: StandingApproval): StandingView {
  const { id, approvalId, bounds, shownScope, used, requester, votes, expiresAt } = standing;
  return {
    ...{ id, approvalId, requester, expiresAt },
    title: escapeInvisible(capitalise(describeScope({ ...bounds, ...shownScope }))),
    limits: `Up to ${formatCount(bounds.size, sizeNoun(bounds))} a call · used ${formatNumber(used)} of ${formatCount(bounds.uses, "time")}`,
    grantedBy: votes.map(({ by }) => by),
  };
}

/** What a card says of standing approvals: who has agreed to one so far, or what was granted. Not masked yet. */
export function describeStanding(approval: Approval): string | undefined {
  const { verdict } = approval;
  if (verdict && verdict.type !== "approved") return undefined;
  if (verdict?.under)
    return `${describeUse(verdict.under)} that ${listNames(verdict.under.by)} gave (${verdict.under.id}).`;
  if (verdict?.grants) {
    const { grants } = verdict;
    return `Similar calls were allowed too: ${describeTerms(grants, grants)}, to ${describeScope(grants)} (${grants.id}).`;
  }
  const agreeing = listAgreeingVotes(approval);
  const offer = agreeing.length > 0 ? findStandingOffer(approval) : undefined;
  if (!offer) return undefined;
  if (verdict) return "Similar calls were not allowed, as not every approver agreed to that.";
  const all = agreeing.length === countedApprovals(approval).length;
  const who = listNames(agreeing.map(({ by }) => by));
  return all
    ? `${who} would also allow similar calls: ${describeTerms(offer.suggested, offer.scope)}. That needs every approver's agreement.`
    : undefined;
}

/** What a verdict's receipt says of standing approvals, as labelled rows. */
export function describeReceiptStanding({ grants, standing, action }: VerdictPayload): [label: string, text: string][] {
  if (grants) {
    const calls = `${formatCount(grants.uses, "call")} of up to ${formatCount(grants.size, sizeNoun(grants))}`;
    return [
      [
        "Grants",
        `${grants.id}: ${calls}, until ${grants.expires_at}, to ${describeScope({ ...grants, tool: action })}`,
      ],
    ];
  }
  if (!standing) return [];
  const { id, use, uses, granted_by, approval_id, receipt_digest } = standing;
  return [
    ["Standing approval", `${id}, use ${use} of ${uses}, from ${listNames(granted_by)}`],
    ["Granted in", `${approval_id} (receipt ${receipt_digest})`],
  ];
}

export function describeUse({ use, uses }: Pick<StandingUse, "use" | "uses">): string {
  return `Use ${formatNumber(use)} of ${formatNumber(uses)} of the standing approval`;
}

/** "20 calls of up to 5 rows, within 1 hour". */
function describeTerms({ uses, size, forMs }: StandingTerms, scope: Pick<StandingScope, "tables" | "folders">): string {
  return `${formatCount(uses, "call")} of up to ${formatCount(size, sizeNoun(scope))}, within ${formatDuration(forMs)}`;
}

const ROW_VERBS = { insert: "insert rows into", update: "update rows in", delete: "delete rows from", read: "read" };
const FILE_VERBS = { write: "write files in", delete: "remove files from", read: "read files in" };
const MAX_NAMES = 8;

/** "update rows in tickets with change_db". */
function describeScope({ tool, tables, folders, irreversible }: StandingScope): string {
  const group = (verbs: Record<string, string>, items: { name: string; access: string }[]): string[] =>
    Object.entries(verbs).flatMap(([access, verb]) => {
      const names = items.filter((item) => item.access === access).map(({ name }) => name);
      return names.length > 0 ? `${verb} ${formatList(names, MAX_NAMES)}` : [];
    });
  const named = folders.map((each) => ({ ...each, name: each.name === "." ? "the top folder" : `${each.name}/` }));
  const doing = [...group(ROW_VERBS, tables), ...group(FILE_VERBS, named)].join(", and ") || "change nothing";
  return `${doing} with ${tool}${irreversible ? " (even where that cannot be undone)" : ""}`;
}

function sizeNoun({ tables, folders }: Pick<StandingScope, "tables" | "folders">): string {
  return folders.length > 0 && tables.length === 0 ? "file" : "row";
}

function listNames(people: Person[]): string {
  return formatList(people.map(({ name }) => name));
}
