import { oneLine } from "../../shared/base/text/clip.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";

/** The characters that the details share, and the fewest that one of them gets. */
const [ROOM, MIN_VALUE] = [160, 32];

/** What will be done to what, for a notification: the title, and then the tables, files or arguments that it leaves out. */
export function describeForNotification({ request }: Approval, content: ApprovalContent): string {
  const { title, effect, batch, subject } = content;
  if (batch)
    return `${title} (${batch.calls
      .slice(0, 5)
      .map((call) => call.title)
      .join("; ")})`;
  // A result that is held for review, and a code that proves who asks, are for the card alone.
  if (!("call" in request) || request.kind === "result_review") return title;
  const targets = (effect?.outline ?? []).flatMap(({ name }) => (name && !title.includes(name) ? name : []));
  const isSaid = (text: string): boolean => ` ${title} `.includes(` ${text} `);
  // Short values first, since an amount or a recipient says more than the start of a long text.
  const args = subject
    .filter(({ text, diff }) => !diff && !isSaid(text))
    .toSorted((a, b) => Number(a.text.length > MIN_VALUE) - Number(b.text.length > MIN_VALUE));
  const size = Math.max(MIN_VALUE, Math.floor(ROOM / args.length));
  const details = args.map(({ label, text }) => `${label}: ${oneLine(text, size)}`);
  return [title, [...new Set(targets)].slice(0, 4).join(", "), details.join(", ")].filter(Boolean).join(" · ");
}
