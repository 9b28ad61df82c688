import { deleting, waiting } from "../support/bot.ts";

export const twoOf = (approvers: string) => deleting(`approvers: [${approvers}], min_approvals: 2`);

/** A world in which Ben has given the first of two approvals. */
export async function halfApproved(approvers = "U0ANA, U0BEN, U0CARA") {
  const started = await waiting({ policy: twoOf(approvers) });
  await started.slack.click({ user: "U0BEN", message: started.message, button: "Approve" });
  await started.world.card(started.asked, /Approved so far by @Ben/);
  return started;
}
