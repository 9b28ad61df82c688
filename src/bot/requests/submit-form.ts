import { clip } from "../../shared/base/text/clip.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import { recordRefusal } from "../../shared/operations/votes/decide.ts";
import { submitReview } from "../../shared/operations/votes/submit-review.ts";
import { applyEdit, isConfirmation } from "../../shared/rules/approvals/edit-arguments.ts";
import { applyPolicy } from "../../shared/rules/approvals/gates.ts";
import { isCodeRefusal, REFUSAL_MESSAGES } from "../../shared/rules/approvals/refusal.ts";
import { presentedCode, type ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import { whyActionRefused } from "../../shared/rules/approvals/state-machine.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import type { SlackMessage } from "../views/blocks.ts";
import type { ApprovalRef } from "../views/buttons.ts";
import { readChosenCalls } from "../views/choose-form.ts";
import { listEditInputs } from "../views/edit-form.ts";
import { FORM_IDS } from "../views/forms.ts";
import { handleRequest } from "./handle-request.ts";
import { removeStoredRequest, storeIfObjection } from "./stored-requests.ts";
import { requireLookUpInTime, requireRedis } from "./timed-checks.ts";
import {
  explainRefusal,
  prepareVoterLookup,
  resolveAnswerOptions,
  submitAndExplain,
  submitVoteOrEdit,
} from "./vote.ts";

/** What was entered in each input block. */
export type FormValues = Map<string, string[]>;

/** Undefined if the form was accepted, a message if it was refused, or the errors to show by block id. */
type FormOutcome = undefined | string | SlackMessage | { errors: Record<string, string> };

export interface FormSubmission {
  /** The same each time that Slack delivers it. */
  id: string;
  form: string;
  ref: ApprovalRef;
  userId: string;
  values: FormValues;
}

export async function submitForm(
  bot: BotContext,
  { id, form, ref, userId, values }: FormSubmission,
): Promise<FormOutcome> {
  const since = Date.now();
  const text = (id: string): string => values.get(id)?.[0]?.trim() ?? "";
  const blank = ["note", "text"].find((id) => values.has(id) && text(id) === "");
  if (blank) return { errors: { [blank]: "Write a few words." } };
  const asVote = { type: "vote", id, from: { userId }, ref } as const;
  if (form === FORM_IDS.comment && text("choice") !== "approve")
    return handleRequest(bot, { ...asVote, choice: { type: "deny" }, comment: text("comment") || undefined });

  await requireRedis(bot);
  const identify = async (): Promise<SlackIdentity> => {
    const isApproving = form !== FORM_IDS.changes && form !== FORM_IDS.edit;
    return requireLookUpInTime(bot, since, (await prepareVoterLookup(bot, ref.id, userId, isApproving))());
  };
  if (form === FORM_IDS.changes) {
    const choice = { type: "request_changes", note: text("note") } as const;
    // Store the objection first, so that no approval overtakes it during the look-up. If the look-up fails, the form
    // stays open and says that nothing was done.
    const stored = await storeIfObjection(bot, { ...asVote, choice }, since);
    try {
      return await submitAndExplain(bot, ref, await identify(), { type: "vote", choice, objection: stored?.objection });
    } finally {
      if (stored) await removeStoredRequest(bot, stored);
    }
  }

  const identity = await identify();
  switch (form) {
    case FORM_IDS.approve:
    case FORM_IDS.choose:
    case FORM_IDS.comment: {
      const chosen = form === FORM_IDS.choose ? readChosenCalls(values) : undefined;
      if (chosen?.length === 0) return { errors: { [[...values.keys()][0] ?? ""]: REFUSAL_MESSAGES.none_chosen } };
      const presents = values.has("code") ? ({ type: "totp", code: text("code") } as const) : undefined;
      const input = {
        type: "vote",
        choice: { type: "approve", ...(chosen && { chosen }) },
        comment: text("comment") || undefined,
        presents,
      } as const;
      const decision = await submitVoteOrEdit(bot, ref, identity, input);
      const { refusal } = decision;
      if (refusal && isCodeRefusal(refusal)) return { errors: { code: REFUSAL_MESSAGES[refusal] } };
      return explainRefusal(decision, identity, input);
    }
    case FORM_IDS.answer: {
      if (values.has("0")) return submitInput(bot, ref, identity, { type: "answer", fields: [...values.values()] });
      const chosen = values.get("options");
      const choice = chosen
        ? await resolveAnswerOptions(
            bot,
            ref.id,
            chosen.map((at) => Number.parseInt(at, 10)),
          )
        : { type: "answer" as const, answer: [text("text")] };
      return submitAndExplain(bot, ref, identity, { type: "vote", choice });
    }
    case FORM_IDS.standing:
      return submitStanding(bot, ref, identity, values);
    case FORM_IDS.edit:
      return submitEdit(bot, ref, identity, values);
    default:
      return REFUSAL_MESSAGES.not_offered;
  }
}

function submitStanding(
  bot: BotContext,
  ref: ApprovalRef,
  identity: SlackIdentity,
  values: FormValues,
): Promise<FormOutcome> {
  const text = (name: string): string => values.get(name)?.[0] ?? "";
  const standing = { for: text("for"), uses: text("uses"), size: text("size") };
  return submitInput(bot, ref, identity, { type: "approve", standing }, values.get("code")?.[0]);
}

/** For a form whose problems are shown beside its fields. */
async function submitInput(
  bot: BotContext,
  { id, revision }: ApprovalRef,
  { person: by, membership }: SlackIdentity,
  input: ReviewInput,
  code?: string,
): Promise<FormOutcome> {
  if (membership === "outsider") {
    await recordRefusal(bot.store, id, by, "slack", "outsider");
    return REFUSAL_MESSAGES.outsider;
  }
  const reviewer = { by, via: "slack", revision, presents: presentedCode(code) } as const;
  const problems = await submitReview(bot.store, bot.policy.current(), id, reviewer, input);
  const errors = problems.flatMap(({ field, message }) => (field ? [[field, message] as const] : []));
  return errors.length > 0 ? { errors: Object.fromEntries(errors) } : problems[0]?.message;
}

async function submitEdit(
  bot: BotContext,
  ref: ApprovalRef,
  identity: SlackIdentity,
  values: FormValues,
): Promise<FormOutcome> {
  const approval = await bot.store.get(APPROVALS, ref.id);
  if (!approval || !isConfirmation(approval)) return REFUSAL_MESSAGES.unknown_approval;
  // Validation errors can disclose hidden values, so first check that this person may edit.
  const reviewer = { by: identity.person, via: "slack", revision: ref.revision } as const;
  const refusal =
    identity.membership === "outsider"
      ? "outsider"
      : whyActionRefused(applyPolicy(approval, bot.policy.current()), reviewer, Date.now());
  if (refusal) {
    await recordRefusal(bot.store, ref.id, reviewer.by, reviewer.via, refusal);
    return REFUSAL_MESSAGES[refusal];
  }

  const inputs = [...listEditInputs(approval)];
  const edited = applyEdit(approval, new Map(inputs.map(([id, { name }]) => [name, values.get(id)?.[0] ?? ""])));
  if ("args" in edited) return submitAndExplain(bot, ref, identity, { type: "edit", args: edited.args });
  const errors: Record<string, string> = {};
  for (const { field, message } of edited.problems) {
    const own = inputs.find(([, { name }]) => name === field)?.[0];
    const id = own ?? inputs[0]?.[0] ?? "";
    errors[id] ??= clip(own || !field ? message : `${field}: ${message}`, 300);
  }
  return { errors };
}
