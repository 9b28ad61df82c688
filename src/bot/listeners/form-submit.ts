import type { SlackViewMiddlewareArgs } from "@slack/bolt";
import { reportRequestError } from "../requests/report-error.ts";
import { type FormValues, submitForm } from "../requests/submit-form.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { noticeModal } from "../views/blocks.ts";
import { parseApprovalRef } from "../views/buttons.ts";
import { INPUT_ACTION_ID } from "../views/forms.ts";
import { publishHome } from "./home.ts";

export async function onFormSubmit(bot: BotContext, { body, view, ack }: SlackViewMiddlewareArgs): Promise<void> {
  const ref = parseApprovalRef(view.private_metadata);
  if (body.type !== "view_submission" || !ref) return ack();
  const values: FormValues = new Map(
    view.blocks.flatMap(({ type, block_id: id = "" }): [string, string[]][] => {
      const { value, selected_option: one, selected_options: several } = view.state.values[id]?.[INPUT_ACTION_ID] ?? {};
      return type === "input" ? [[id, several?.map((option) => option.value) ?? [one?.value ?? value ?? ""]]] : [];
    }),
  );

  const outcome = await rejectAfter(
    ACKNOWLEDGE_WITHIN_MS,
    submitForm(bot, { id: body.trigger_id, form: view.callback_id, ref, userId: body.user.id, values }),
  ).catch(
    // Shown beside the first field, so that the form stays open and what was typed is not lost.
    (error: unknown) => ({ errors: { [[...values.keys()][0] ?? ""]: reportRequestError(error, bot) } }),
  );
  if (typeof outcome === "object" && "errors" in outcome)
    return ack({ response_action: "errors", errors: outcome.errors });
  if (outcome) return ack({ response_action: "update", view: noticeModal(outcome) });
  await ack();
  // The form may have been opened from Home.
  await publishHome(bot, body.user.id).catch((err: unknown) => bot.log.debug({ err }, "Could not refresh Home."));
}
