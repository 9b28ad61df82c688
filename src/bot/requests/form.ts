import { APPROVALS } from "../../shared/approvals/approval.ts";
import { refuse } from "../../shared/approvals/decide.ts";
import { applyEdit, isConfirmation } from "../../shared/approvals/editing.ts";
import { underPolicy } from "../../shared/approvals/gates.ts";
import { isAboutCode, REFUSALS } from "../../shared/approvals/refusal.ts";
import { whyNotAct } from "../../shared/approvals/rules.ts";
import { clip } from "../../shared/text/clip.ts";
import type { Bot } from "../context.ts";
import type { Identity } from "../slack/directory.ts";
import type { Ref } from "../views/controls.ts";
import { inputsOf } from "../views/edit-form.ts";
import { FORMS } from "../views/forms.ts";
import { identifyNow, requireRedis } from "./deadline.ts";
import { act, explain, judge, namedIn, optionsAt } from "./vote.ts";

/** What was entered in each input block. */
export type FormValues = Map<string, string[]>;

/** Nothing if it counted, the reason if it did not, or what to correct, by block id. */
type FormOutcome = undefined | string | { errors: Record<string, string> };

export async function submitForm(
  bot: Bot,
  form: string,
  ref: Ref,
  userId: string,
  values: FormValues,
): Promise<FormOutcome> {
  const since = Date.now();
  await requireRedis(bot);
  const identity = await identifyNow(bot, since, userId, await namedIn(bot, ref.id));
  const text = (id: string): string => values.get(id)?.[0]?.trim() ?? "";
  const blank = ["note", "text"].find((id) => values.has(id) && text(id) === "");
  if (blank) return { errors: { [blank]: "Write a few words." } };

  switch (form) {
    case FORMS.approve:
    case FORMS.comment: {
      const type = form === FORMS.approve || text("choice") === "approve" ? "approve" : "deny";
      const presents = values.has("code") ? ({ type: "totp", code: text("code") } as const) : undefined;
      const deed = { type: "vote", choice: { type }, comment: text("comment") || undefined, presents } as const;
      const decision = await judge(bot, ref, identity, deed);
      const { refusal } = decision;
      if (refusal && isAboutCode(refusal)) return { errors: { code: REFUSALS[refusal] } };
      return explain(decision, identity, deed);
    }
    case FORMS.changes:
      return act(bot, ref, identity, { type: "vote", choice: { type: "request_changes", note: text("note") } });
    case FORMS.answer: {
      const chosen = values.get("options");
      const choice = chosen
        ? await optionsAt(
            bot,
            ref.id,
            chosen.map((at) => Number.parseInt(at, 10)),
          )
        : { type: "answer" as const, answer: [text("text")] };
      return act(bot, ref, identity, { type: "vote", choice });
    }
    case FORMS.edit:
      return submitEdit(bot, ref, identity, values);
    default:
      return REFUSALS.not_offered;
  }
}

async function submitEdit(bot: Bot, ref: Ref, identity: Identity, values: FormValues): Promise<FormOutcome> {
  const approval = await bot.store.get(APPROVALS, ref.id);
  if (!approval || !isConfirmation(approval)) return REFUSALS.unknown_approval;
  // What is wrong with an edit can tell of hidden values, so it is read only for someone who may still make it.
  const doer = { by: identity.person, via: "slack", revision: ref.revision } as const;
  const refusal =
    identity.standing === "outsider"
      ? "outsider"
      : whyNotAct(underPolicy(approval, bot.policy.current()), doer, Date.now());
  if (refusal) {
    await refuse(bot.store, ref.id, doer.by, doer.via, refusal);
    return REFUSALS[refusal];
  }

  const inputs = [...inputsOf(approval)];
  const edited = applyEdit(approval, new Map(inputs.map(([id, { name }]) => [name, values.get(id)?.[0] ?? ""])));
  if ("args" in edited) return act(bot, ref, identity, { type: "edit", args: edited.args });
  const errors: Record<string, string> = {};
  for (const { field, message } of edited.problems) {
    const own = inputs.find(([, { name }]) => name === field)?.[0];
    const id = own ?? inputs[0]?.[0] ?? "";
    errors[id] ??= clip(own || !field ? message : `${field}: ${message}`, 300);
  }
  return { errors };
}
