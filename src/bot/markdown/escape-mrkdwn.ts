/** A colon that begins what could be an emoji's name. None is named by one or two digits, so times are left alone. */
const EMOJI_START = /:(?!\d{1,2}:)(?=[\w+'-]{1,100}:)/g;
const WORD_JOINER = "\u2060";

/** For a notification, in which Slack reads mentions, links and the names of emoji. */
export function escapeMrkdwn(text: string): string {
  return text
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replace(EMOJI_START, `:${WORD_JOINER}`);
}
