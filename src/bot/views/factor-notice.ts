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
  }[news.type];
  // The request's code is left out: only whoever asked is to know it.
  const detail =
    news.type === "requested"
      ? "It counts once an admin consents. Tell them the code that you were shown, in person or on a call."
      : `This was done ${shortenToFit(describeAuthoriser(news.voucher), 200)}. Whoever holds it can confirm approvals in your name.`;
  return {
    text: title,
    blocks: [
      richText(paragraph(textElement(`🔑 ${title}`, { bold: true }), textElement(`\n${detail}`))),
      footnote(`${mrkdwnTime(news.at)} · *If this was not you, tell an admin at once.*`),
    ],
  };
}
