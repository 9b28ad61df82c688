import { isJsonObject, type Json } from "../base/json.ts";
import { oneLine } from "../base/text/clip.ts";
import { capitalise } from "../base/text/wording.ts";
import type { AuditEvent, AuditLine } from "../rules/audit/entry.ts";
import { describeCall } from "../rules/calls/describe-call.ts";
import { localOwner } from "../rules/people/person.ts";

/** What an entry is about. Most entries hold only ids, so the rest comes from records or from other entries. */
export interface AuditSubject {
  task?: string;
  requester?: string;
  /** The call, in a line of plain words. */
  call?: string;
}

interface Words {
  who: string;
  call: string;
  task: string;
  detail: NonNullable<AuditLine["detail"]>;
  /** A field of the entry's detail. */
  the(field: string): string;
  /** A field that holds a person's email or id. */
  person(field: string): string;
  /** The words for a field's value. An entry of another version may have a value that is not listed. */
  say(field: string, phrases: Record<string, string>, otherwise: string): string;
}

const MAX_QUOTE = 100;
const FACTORS = { totp: "an authenticator app", passkey: "a passkey" };
const KINDS: Record<string, string> = {
  key_request: "Create an API key",
  enrolment: "Add a second factor",
};

const SENTENCES: Record<AuditEvent, (words: Words) => string> = {
  "task.submitted": ({ who, task }) => `${who} gave ${task}`,
  "task.refused": ({ who, task }) => `${who} was not allowed to give ${task}`,
  "run.cancel_requested": ({ who, task }) => `${who} asked to cancel ${task}`,
  "run.ended": ({ task, say }) =>
    `${task} ${say("status", { completed: "was completed", failed: "failed", cancelled: "was cancelled", denied: "ended with a denial", expired: "ended because nobody decided in time" }, "ended")}`,
  "call.judged": ({ call, say }) =>
    `The policy ${say("effect", { allow: "allowed", deny: "forbade", auto_approve: "approved", gate: "required approval of" }, "judged")} ${call}`,
  "call.claimed": ({ call }) => `A worker started ${call}`,
  "call.released": ({ call, say }) =>
    `A worker gave up ${call} before it took effect${say("why", { target_changed: ", because its target had changed" }, "")}`,
  "call.paused": ({ call }) => `A pause held back ${call}`,
  "call.replayed": ({ call }) => `A worker repeated ${call} to restore a server's state`,
  "call.stale": ({ call, say }) =>
    `The approval of ${call} no longer held${say("why", { target_changed: ", because its target had changed", policy_changed: ", because the policy had changed", definition_changed: ", because the tool's definition had changed", factor_removed: ", because a second factor was removed", paused: ", because it expired during a pause", restored: ", because Redis was restored" }, "")}`,
  "call.lost": ({ call }) => `A worker lost the outcome of ${call}`,
  "call.looked_up": ({ call, say }) =>
    `A worker found that ${call} ${say("outcome", { made: "had taken effect", not_made: "had not taken effect", partly_made: "had partly taken effect" }, "had ended")}`,
  "call.ended": (words) => `${words.call} ${describeEnding(words)}`,
  "call.undone": ({ call }) => `A worker undid ${call}`,
  "undo.requested": ({ who, task }) => `${who} asked to undo ${task}`,
  "undo.refused": ({ who, task }) => `${who} was not allowed to undo ${task}`,
  "approval.opened": ({ who, call, say }) =>
    say(
      "kind",
      {
        // Anyone can ask for a key in another person's name.
        key_request: `Someone asked for an API key in the name of ${who}`,
        question: `The agent put a question to ${who}`,
        unknown_outcome: `Holdpoint asked whether ${call} took effect`,
        confirmation: `Holdpoint asked for approval of ${call}`,
      },
      `${who} asked for approval of ${call}`,
    ),
  "approval.voted": ({ who, call, say }) =>
    `${who} ${say("choice", { approve: `voted to approve ${call}`, deny: `voted to deny ${call}`, request_changes: `asked for changes to ${call}`, answer: "answered the agent's question", happened: `said that ${call} took effect` }, `voted on ${call}`)}`,
  "approval.vote_voided": ({ call, person }) => `The vote of ${person("for")} on ${call} stopped counting`,
  "approval.refused": ({ who, call }) => `${who} tried to decide on ${call}, which did not count`,
  "approval.deferred": ({ who, call }) => `${who} decided on ${call}, which had to wait for an earlier objection`,
  "approval.edited": ({ who, call }) => `${who} edited ${call}`,
  "approval.revised": ({ call }) => `Holdpoint showed the edited version of ${call}`,
  "approval.edit_refused": ({ call }) => `Holdpoint refused an edit of ${call}`,
  "approval.reminded": ({ call }) => `Holdpoint reminded the approvers of ${call}`,
  "approval.escalated": ({ call }) => `Holdpoint asked more people to decide on ${call}`,
  "approval.revealed": ({ who, call }) => `${who} looked at the hidden values of ${call}`,
  "approval.decided": ({ who, call, say }) =>
    say(
      "verdict",
      {
        approved: `${who} approved ${call}`,
        denied: `${who} denied ${call}`,
        cancelled: `${who} withdrew the request for ${call}`,
        expired: `Nobody decided in time on ${call}`,
        changes_requested: `${who} sent back ${call} for changes`,
        answered: "The agent's question was answered",
        happened: `It was settled that ${call} took effect`,
      },
      `${who} decided on ${call}`,
    ),
  "approval.executed": ({ call, say }) =>
    `Holdpoint signed a receipt that ${call} ${say("outcome", { done: "was done", failed: "failed", not_run: "did not run", asked_again: "had to be asked for again" }, "has an unknown outcome")}`,
  "approval.consumed": ({ who, call }) => `A program of ${who} used the approval of ${call}`,
  "approval.consume_refused": ({ who, call, say }) =>
    `A program of ${who} was not allowed to use the approval of ${call}${say("refusal", { already_consumed: " again" }, "")}`,
  "pause.started": ({ who }) => `${who} paused all changes`,
  "pause.ended": ({ who }) => `${who} ended the pause`,
  "standing.granted": ({ who, the, person }) => `${who} gave ${person("for")} a standing approval of ${the("tool")}`,
  "standing.used": ({ who, call }) => `${who} used a standing approval for ${call}`,
  "standing.returned": ({ call }) => `A standing approval got back the use that ${call} had taken`,
  "standing.revoked": ({ who, the }) => `${who} revoked a standing approval of ${the("tool")}`,
  "standing.ended": ({ the }) => `Holdpoint ended a standing approval of ${the("tool")}`,
  "redis.restored": ({ who, say }) =>
    `${who} recorded that Redis ${say("cause", { failover: "had failed over" }, "was restored from a backup")}`,
  "secret.resealed": ({ who }) => `${who} sealed the store with the current secret`,
  "key.created": ({ who, the, person }) => `${who} created the API key “${the("name")}” for ${person("owner")}`,
  "key.revoked": ({ who, the }) => `${who} revoked the API key “${the("name")}”`,
  "mcp.logged_in": ({ who, the }) => `${who} logged in to the MCP server ${the("server")}`,
  "mcp.login_ended": ({ the }) => `The MCP server ${the("server")} ended Holdpoint's login`,
  "mcp.logged_out": ({ who, the }) => `${who} logged out of the MCP server ${the("server")}`,
  "factor.requested": ({ who, say }) => `${who} asked to add ${say("factor", FACTORS, "a second factor")}`,
  "factor.enrolled": ({ who, say }) => `${who} added ${say("factor", FACTORS, "a second factor")}`,
  "factor.replaced": ({ who, say }) => `${who} replaced ${say("factor", FACTORS, "a second factor")}`,
  "factor.removed": ({ who, person, say }) =>
    `${who} removed ${say("factor", FACTORS, "a second factor")} of ${person("for")}`,
  "factor.refused": ({ who, say }) => `${who} was not allowed to add ${say("factor", FACTORS, "a second factor")}`,
  "session.link_created": ({ who, person }) => `${who} made a sign-in link for ${person("for")}`,
  "session.started": ({ who }) => `${who} signed in`,
  "session.ended": ({ who }) => `${who} signed out`,
  "audit.archived": ({ who, the }) => `${who} archived the entries ${the("first_seq")} to ${the("last_seq")}`,
};

/** A call may have run, in whole or in part, before it was denied or cancelled. */
function describeEnding({ detail, say }: Words): string {
  if (detail.withheld) return "ran, and its result was withheld";
  const unfinished = detail.ran
    ? "was started, and was stopped before it ended"
    : say(
        "outcome",
        { denied: "was denied, and did not run", forbidden: "was forbidden, and did not run" },
        "did not run",
      );
  return say(
    "outcome",
    { ok: "succeeded", tool_error: "failed", unknown: "ended with an unknown outcome" },
    unfinished,
  );
}

/** What an entry says of its subject by itself. */
export function readAuditSubject({ event, by, detail = {} }: Pick<AuditLine, "event" | "by" | "detail">): AuditSubject {
  const { task, tool, args, kind } = detail;
  const call = pick(KINDS, kind) ?? (typeof tool === "string" && isJsonObject(args) && describeCall(tool, args));
  return {
    ...(typeof task === "string" && { task }),
    ...(call && { call }),
    ...(by && (event === "task.submitted" || event === "approval.opened") && { requester: by.name }),
  };
}

/** An entry as one sentence, which names who, what and which task. What the entry itself says comes before `known`. */
export function describeAuditLine(line: AuditLine, known: AuditSubject = {}): string {
  const { event, by, run_id: runId, detail = {} } = line;
  const { task, requester, call = detail.tool } = { ...known, ...readAuditSubject(line) };
  const isOwnAct = requester === by?.name && event !== "approval.opened";
  const owner = requester && !isOwnAct ? `${requester}'s` : "the";
  const isAboutTask = /^(task|run|undo)\./.test(event);
  const approver = detail.standing_id ? "a standing approval" : "the policy";
  const words: Words = {
    who: by?.name ?? (detail.verdict === "approved" ? approver : "Holdpoint"),
    call: typeof call === "string" ? quote(call) : "a call",
    task: `${owner} task ${task === undefined ? (runId ?? "") : quote(task)}`.trimEnd(),
    detail,
    the: (field) => oneLine(`${detail[field] ?? "(not recorded)"}`, MAX_QUOTE),
    person: (field) => [by, localOwner].find((one) => one && one.id === detail[field])?.name ?? words.the(field),
    say: (field, phrases, otherwise) => pick(phrases, detail[field]) ?? otherwise,
  };
  // A newer process may be running beside this one.
  const sentence = pick(SENTENCES, event)?.(words) ?? `Holdpoint recorded ${event}`;
  const place = !isAboutTask && (runId || task) ? `, in ${words.task}` : "";
  const whole = (/^(the|a) /.test(sentence) ? capitalise(sentence) : sentence) + place;
  return /[.!?…]”$/.test(whole) ? whole : `${whole}.`;
}

function quote(text: string): string {
  return `“${oneLine(text, MAX_QUOTE)}”`;
}

function pick<Value>(table: Record<string, Value>, key: Json | undefined): Value | undefined {
  return typeof key === "string" && Object.hasOwn(table, key) ? table[key] : undefined;
}
