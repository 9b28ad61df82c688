import type { BlockAction, SlackActionMiddlewareArgs } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import type { Choice } from "../../shared/rules/approvals/approval.ts";
import { adoptCard, isCardOf } from "../delivery/records.ts";
import { attend } from "../requests/handle-request.ts";
import { modalFor } from "../requests/open-modal.ts";
import type { Bot } from "../slack/bot-context.ts";
import { slackError } from "../slack/client.ts";
import { ACKNOWLEDGE_WITHIN_MS, apologyFor, within } from "../slack/deadline.ts";
import { type ReplyTo, tell } from "../slack/private-reply.ts";
import { notice, noticeModal, type SlackMessage } from "../views/blocks.ts";
import { ACTIONS, type Ref, readRef } from "../views/buttons.ts";
import { VALUE } from "../views/forms.ts";
import { publishHome } from "./home.ts";

/** A click on a card, on Home, in a list or in a modal. It either votes or opens a modal. */
export async function onClick(bot: Bot, { body, ack }: SlackActionMiddlewareArgs<BlockAction>): Promise<void> {
  const { action, ref } = readClick(body);
  if (!ref) return ack();
  const from: ReplyTo = {
    userId: body.user.id,
    responseUrl: body.response_url,
    channel: body.channel?.id,
    threadTs: body.message?.thread_ts,
  };
  const modalId = body.view?.type === "modal" ? body.view.id : undefined;
  const show = (view: ModalView): Promise<unknown> =>
    modalId
      ? bot.slack.views.update({ view_id: modalId, view })
      : bot.slack.views.open({ trigger_id: body.trigger_id, view });
  // Home and modals have no place for a private message.
  const answer = (reply: SlackMessage): Promise<boolean> =>
    body.view
      ? show(noticeModal(reply)).then(
          () => true,
          () => tell(bot, from, reply),
        )
      : tell(bot, from, reply);

  const choice = choiceOf(action);
  let reply: SlackMessage | undefined;
  if (choice === undefined) {
    await ack();
    const modal = await within(ACKNOWLEDGE_WITHIN_MS, modalFor(bot, action, ref, from.userId)).catch((error: unknown) =>
      apologyFor(error, bot),
    );
    reply = typeof modal === "string" ? notice(modal) : await show(modal).then(() => undefined, tooLateForModal(bot));
  } else {
    // The full view has a field for a comment, which goes with Deny as it does with Approve.
    const comment = body.view?.state.values.comment?.[VALUE]?.value?.trim() || undefined;
    try {
      const request = { type: "vote", id: body.trigger_id, from, ref, choice, comment } as const;
      reply = await within(ACKNOWLEDGE_WITHIN_MS, attend(bot, request));
    } catch (error) {
      // An acknowledgement alone would pass for success. Without one, Slack itself shows that the click failed.
      if (await answer(notice(apologyFor(error, bot)))) return ack();
      throw error;
    }
    await ack();
    if (modalId && !reply) await show(noticeModal("Your decision is recorded."));
  }

  if (reply) await answer(reply);
  if (body.message && from.channel && isCardOf(ref.id, body.message.blocks?.[0]?.block_id)) {
    await adoptCard(bot.store, ref.id, { channel: from.channel, ts: body.message.ts, threadTs: from.threadTs });
  }
  if (body.view && choice !== undefined) await publishHome(bot, from.userId);
}

function readClick({ actions: [clicked] }: BlockAction): { action: string; ref?: Ref } {
  if (clicked?.type === "button") return { action: clicked.action_id, ref: readRef(clicked.value) };
  const [action = "", ref] = clicked?.type === "overflow" ? clicked.selected_option.value.split(" ") : [];
  return { action, ref: readRef(ref) };
}

function choiceOf(action: string): Choice | number | undefined {
  if (action === ACTIONS.approve || action === ACTIONS.deny || action === ACTIONS.happened) return { type: action };
  return action.startsWith(ACTIONS.option) ? Number(action.slice(ACTIONS.option.length)) : undefined;
}

function tooLateForModal({ log }: Bot): (err: unknown) => SlackMessage | undefined {
  return (err) => {
    log.warn({ err }, "Could not open a modal.");
    // A trigger that is already used belongs to a click that was delivered twice, and its modal is open.
    return slackError(err) === "exchanged_trigger_id"
      ? undefined
      : notice("Slack did not open the form. Please click again.");
  };
}
