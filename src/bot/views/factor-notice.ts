import type { FactorNotification } from "../../shared/operations/factors/grant-factor.ts";
import { describeAuthoriser, FACTOR_NAMES } from "../../shared/views/factor-labels.ts";
import { footnote, mrkdwnTime, paragraph, richText, type SlackMessage, textElement } from "./blocks.ts";
import { shortenToFit } from "./shorten.ts";

export function drawFactorNotice(news: FactorNotification): SlackMessage {
  const name = FACTOR_NAMES[news.factor];
  const title = {
    requested: `A new ${name} for you waits for an admin`,
    enrolled: `Your ${name} was added`,
    replaced: `Your ${name} was replaced`,
    removed: `Your ${name} was removed`,
  }[news.type];
  const ifNot = news.type === "removed" ? "If you did not ask for this" : "If this was not you";
  return {
    text: title,
    blocks: [
      richText(paragraph(textElement(`🔑 ${title}`, { bold: true }), textElement(`\n${describeNews(news)}`))),
      footnote(`${mrkdwnTime(news.at)} · *${ifNot}, tell an admin at once.*`),
    ],
  };
}

function describeNews(news: FactorNotification): string {
  // The request's code is left out: only whoever asked is to know it.
  if (news.type === "requested")
    return "It counts once an admin consents. Tell them the code that you were shown, in person or on a call.";
  if (news.type === "removed")
    return `${shortenToFit(news.by.name, 200)} removed it. The votes that it confirmed no longer count for calls that have not started. You can add a new one on your account page.`;
  return `This was done ${shortenToFit(describeAuthoriser(news.voucher), 200)}. Whoever holds it can confirm approvals in your name.`;
}
