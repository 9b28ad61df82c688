import type { BlockAction, SlackActionMiddlewareArgs } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import type { VoteChoice } from "../../shared/rules/approvals/approval.ts";
import { isApprovalCard, recordClickedCard } from "../delivery/records.ts";
import { handleRequest } from "../requests/handle-request.ts";
import { prepareModal } from "../requests/open-modal.ts";
import { reportRequestError } from "../requests/report-error.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { type ReplyTarget, sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage, noticeModal, type SlackMessage } from "../views/blocks.ts";
import { ACTION_IDS, type ApprovalRef, parseApprovalRef } from "../views/buttons.ts";
import { INPUT_ACTION_ID } from "../views/forms.ts";
import { publishHome } from "./home.ts";
import { showForm } from "./show-form.ts";

/** A click on a card, on Home, in a list or in a modal. It either votes or opens a modal. */
export async function onClick(bot: BotContext, { body, ack }: SlackActionMiddlewareArgs<BlockAction>): Promise<void> {
  const { action, ref } = readClick(body);
  if (!ref) return ack();
  const from: ReplyTarget = {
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
          () => sendPrivateReply(bot, from, reply),
        )
      : sendPrivateReply(bot, from, reply);

  const choice = parseChoice(action);
  let reply: SlackMessage | undefined;
  if (choice === undefined) {
    await ack();
    reply = await showForm(bot, { triggerId: body.trigger_id, modalId }, prepareModal(bot, action, ref, from.userId));
  } else {
    // The full view has a field for a comment, which goes with Deny as it does with Approve.
    const comment = body.view?.state.values.comment?.[INPUT_ACTION_ID]?.value?.trim() || undefined;
    try {
      const request = { type: "vote", id: body.trigger_id, from, ref, choice, comment } as const;
      reply = await rejectAfter(ACKNOWLEDGE_WITHIN_MS, handleRequest(bot, request));
    } catch (error) {
      // An acknowledgement alone would look like success. Without one, Slack itself shows that the click failed.
      if (await answer(noticeMessage(reportRequestError(error, bot)))) return ack();
      throw error;
    }
    await ack();
    if (modalId && !reply) await show(noticeModal("Your decision is recorded."));
  }

  if (reply) await answer(reply);
  if (body.message && from.channel && isApprovalCard(ref.id, body.message.blocks?.[0]?.block_id)) {
    const card = { channel: from.channel, ts: body.message.ts, threadTs: from.threadTs };
    await recordClickedCard(bot.store, ref.id, card, body.response_url);
  }
  if (body.view && choice !== undefined) await publishHome(bot, from.userId);
}

function readClick({ actions: [clicked] }: BlockAction): { action: string; ref?: ApprovalRef } {
  if (clicked?.type === "button") return { action: clicked.action_id, ref: parseApprovalRef(clicked.value) };
  const [action = "", ref] = clicked?.type === "overflow" ? clicked.selected_option.value.split(" ") : [];
  return { action, ref: parseApprovalRef(ref) };
}

function parseChoice(action: string): VoteChoice | number | undefined {
  if (action === ACTION_IDS.approve || action === ACTION_IDS.deny || action === ACTION_IDS.happened)
    return { type: action };
  return action.startsWith(ACTION_IDS.option) ? Number(action.slice(ACTION_IDS.option.length)) : undefined;
}
