import { expect, test } from "vitest";
import { eventsOf, Q1 } from "../support/bot.ts";
import { halfApproved } from "./voided-votes.setup.ts";

test("the vote of someone who has since left the workspace does not count, and the card says so", async () => {
  const { world, slack, runId, asked, message } = await halfApproved();
  slack.users.U0BEN.deleted = true;
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await world.card(asked, /Ben's approval no longer counts, because they have left.*Approved so far by @Ana\./s);
  expect(world.file(Q1)).toBeDefined();
  expect(await eventsOf(world, "approval.vote_voided")).toMatchObject([{ detail: { reason: "left" } }]);

  await slack.click({ user: "U0CARA", message, button: "Approve" });
  expect((await world.ended(runId)).status).toBe("completed");
});
