import { WebClient } from "@slack/web-api";
import { expect, test } from "vitest";
import { createSlackDirectory } from "../../src/bot/slack/directory.ts";
import { applySystemEvent } from "../../src/shared/operations/approvals/record-event.ts";
import { submitWebReview } from "../../src/web/http/submit-web-review.ts";
import { modalOf, Q1 } from "../support/bot.ts";
import type { Slack } from "../support/slack/index.ts";
import { until } from "../support/world.ts";
import { ana } from "./records.ts";
import { halfApproved, twoOf } from "./voided-votes.setup.ts";

const toldBen = async (slack: Slack) => slack.textOf(await until(() => slack.dms("U0BEN")[0]));

test("a voter is told once that an edit voided their vote, and can review the call from there", async () => {
  const { world, slack, runId, asked, message } = await halfApproved();
  await slack.click({ user: "U0ANA", message, button: "Edit" });
  await modalOf(world, "U0ANA");
  await slack.submit({ user: "U0ANA", values: { path: "notes/todo.txt" } });
  expect(await toldBen(slack)).toMatch(/todo\.txt.*Your approval no longer counts, because Ana edited the call\./s);
  await slack.click({ user: "U0BEN", message: slack.dms("U0BEN")[0], button: "Review" });
  await modalOf(world, "U0BEN", /todo\.txt/);

  await world.card(asked, /todo\.txt/);
  await slack.click({ user: "U0ANA", message, button: "Deny" });
  await world.ended(runId);
  await world.card(asked, /Denied/);
  expect([slack.dms("U0BEN").length, slack.dms("U0ANA").length]).toEqual([1, 0]);
});

test("a voter whom the policy no longer names is told so, and is shown nothing of the call", async () => {
  const { world, slack } = await halfApproved();
  world.setPolicy(twoOf("U0ANA, U0CARA"));
  expect(await toldBen(slack)).toMatch(/^Your approval no longer counts, because the policy has changed\.\nrun_\w+$/);
});

test("a voter is told that a restore voided their vote", async () => {
  const { world, slack, asked } = await halfApproved();
  await applySystemEvent(world.store, asked.id, { type: "restored", at: Date.now() });
  expect(await toldBen(slack)).toContain("restored from an earlier copy");
});

test("the vote of someone who has left the approvers' user group does not count, and they are told", async () => {
  const { world, slack, asked, message } = await halfApproved('"@finance-leads", U0ANA');
  slack.usergroups.S0FINANCE.users = ["U0CARA"];
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await world.card(asked, /Approved so far by @Ana\./);
  expect(await toldBen(slack)).toContain("you are no longer among the approvers");
  expect(world.file(Q1)).toBeDefined();
});

test("a last vote on the web waits for Slack's word on the earlier voters", async () => {
  const { world, slack, asked } = await halfApproved();
  const client = new WebClient(slack.botToken, { slackApiUrl: slack.apiUrl, retryConfig: { retries: 0 } });
  const web = { ...world.core, people: createSlackDirectory(client, { teamId: slack.teamId }) };
  const approve = () => submitWebReview(web, asked.id, { by: ana, via: "web", revision: 1 }, { type: "approve" });
  slack.users.U0BEN.deleted = true;
  const outage = slack.fail("users.info", { kind: "http" }, { times: Infinity });
  expect(await approve()).toEqual([{ message: expect.stringContaining("nothing was changed") }]);
  outage.release();
  expect(await approve()).toEqual([]);
  await world.card(asked, /Approved so far by @Ana\./);
});
