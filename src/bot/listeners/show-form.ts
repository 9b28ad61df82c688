import type { ModalView } from "@slack/types";
import { reportRequestError } from "../requests/report-error.ts";
import { describeTokenRefusal } from "../requests/timed-checks.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode } from "../slack/client.ts";
import { rejectAfter } from "../slack/deadline.ts";
import { noticeMessage, noticeModal, type SlackMessage } from "../views/blocks.ts";

/** A click may open a modal for 3 s, and most of that is left for the way to Slack. */
const OPEN_WITHIN_MS = 1000;
const FILL_WITHIN_MS = 20_000;
const LOADING = "One moment. Slack is confirming who you are.";

/**
 * Shows a form once it is ready, in the modal that the person has open or in a new one. If it is not ready in time, an
 * empty modal is opened first. `preparing` gives the form, or why the person cannot have it. Returns what they have
 * yet to be told.
 */
export async function showForm(
  bot: BotContext,
  { triggerId, modalId }: { triggerId: string; modalId: string | undefined },
  preparing: Promise<ModalView | string>,
): Promise<SlackMessage | undefined> {
  const { views } = bot.slack;
  const prepared = rejectAfter(FILL_WITHIN_MS, preparing).catch((error: unknown) => reportRequestError(error, bot));
  const early = await (modalId ? prepared : rejectAfter(OPEN_WITHIN_MS, prepared).catch(() => undefined));
  if (typeof early === "string") return noticeMessage(early);
  try {
    const view = early ?? noticeModal(LOADING);
    const shown = await (modalId
      ? views.update({ view_id: modalId, view })
      : views.open({ trigger_id: triggerId, view }));
    if (early) return undefined;
    const late = await prepared;
    await views.update({ view_id: shown.view?.id ?? "", view: typeof late === "string" ? noticeModal(late) : late });
    return undefined;
  } catch (err) {
    // A trigger that is already used belongs to a click that was delivered twice. A view that is not found was closed.
    if (["exchanged_trigger_id", "not_found"].includes(getSlackErrorCode(err) ?? "")) return undefined;
    bot.log.warn({ err }, "Could not open a modal.");
    return noticeMessage(describeTokenRefusal(err) ?? "Slack did not open the form. Please click again.");
  }
}
