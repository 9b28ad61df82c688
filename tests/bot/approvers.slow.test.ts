import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { allowSlowAcknowledgements, DELETE, deleting, modalOf, Q1, told, untilCard, waiting } from "../support/bot.ts";
import { createWorld, startWorld, until } from "../support/world.ts";

describe("who decides", () => {
  test("the card notifies the approvers, and anyone else who clicks gets a private explanation", async () => {
    const { world, slack, asked, message } = await waiting();
    expect(slack.textOf(message)).toMatch(/Asked by @Asker.*“delete the q1 sales file”.*Expires/s);
    expect(slack.pingsOf(message)).toEqual(expect.arrayContaining(["U0ANA", "U0BEN"]));
    for (const button of ["Approve", "Deny", "Edit", "Request changes"]) {
      await slack.click({ user: "U0DAN", message, button });
      await slack.click({ user: "U0OUTSIDER", message, button, omitTeamId: true });
    }
    const replies = (user: string) => slack.ephemerals(user).map(slack.textOf);
    await expect.poll(() => replies("U0DAN")).toEqual(Array(4).fill(expect.stringContaining("not an approver")));
    await expect.poll(() => replies("U0OUTSIDER")).toEqual(Array(4).fill(expect.stringContaining("Only members")));
    expect([slack.modal("U0DAN"), slack.modal("U0OUTSIDER")]).toEqual([undefined, undefined]);
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toEqual([]);
  });

  test("an outsider does not decide by having an approver's email", async () => {
    const { world, slack, message } = await waiting({ policy: deleting("approvers: [ana@example.com]") });
    slack.users.U0OUTSIDER.email = "ana@example.com";
    await slack.click({ user: "U0OUTSIDER", message, button: "Approve" });
    await told(world, "U0OUTSIDER", /Only members/);
    expect(world.file(Q1)).toBeDefined();
  });

  test("twenty racing clicks through two bots give one verdict", async () => {
    const { world, slack, runId, asked, message } = await waiting();
    await world.start("bot");
    allowSlowAcknowledgements(world);
    const click = (at: number) =>
      slack.click({
        message,
        allowStale: true,
        ...(at % 4 < 2 ? { user: "U0ANA", button: "Approve" } : { user: "U0BEN", button: "Deny" }),
      });
    await Promise.all(Array.from({ length: 20 }, (_, at) => click(at)));
    await world.ended(runId);
    const { votes, verdict } = await world.store.getOrThrow(APPROVALS, asked.id);
    const approved = verdict?.type === "approved";
    expect(votes).toHaveLength(1);
    expect(world.file(Q1) === undefined).toBe(approved);
    // An Approve that arrives while a Deny is stored, and not yet judged, is told of the objection instead.
    if (approved) await told(world, "U0BEN", /already settled.*Approved by Ana/);
    else await told(world, "U0ANA", /already settled.*Denied by Ben|Someone objected just before you/);
    expect(slack.ephemerals(approved ? "U0ANA" : "U0BEN")).toEqual([]);
    expect(slack.buttonsOf(await world.card(asked, approved ? /Done\./ : /Denied by/))).toEqual(
      approved ? ["Undo"] : [],
    );
  });

  test("a quorum counts a person once, under whichever names, and the card shows how far it is", async () => {
    const policy = deleting('approvers: [U0BEN, ben@example.com, "@finance-leads"], min_approvals: 2');
    const { world, slack, runId, asked, message } = await waiting({ policy });
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    await told(world, "U0BEN", /already counted/);
    await world.card(asked, /Approved so far by @Ben\.\nNeeds 1 more approval from @Cara\./);
    expect(world.file(Q1)).toBeDefined();
    await slack.click({ user: "U0CARA", message, button: "Approve" });
    expect((await world.ended(runId)).status).toBe("completed");
    await world.card(asked, /Approved by @Ben, @Cara/);
  });

  test("a user group is read at the moment of each vote", async () => {
    const { world, slack, runId, message } = await waiting({ policy: deleting('approvers: ["@finance-leads"]') });
    slack.usergroups.S0FINANCE.users = ["U0CARA"];
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    await told(world, "U0BEN", /not an approver/);
    slack.usergroups.S0FINANCE.users = ["U0BEN"];
    await slack.click({ user: "U0BEN", message, button: "Deny" });
    expect((await world.ended(runId)).status).toBe("denied");
  });

  test("an approver whose email has changed since the card was posted no longer decides", async () => {
    const { world, slack, message } = await waiting({ policy: deleting("approvers: [ana@example.com, U0BEN]") });
    await slack.command({ user: "U0ANA", text: "pending" });
    slack.users.U0ANA.email = "someone.else@example.com";
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    await told(world, "U0ANA", /not an approver/);
  });

  test("without self-approval the requester is neither asked nor counted", async () => {
    const policy = deleting("approvers: [asker@example.com, U0ANA], allow_self_approval: false");
    const { world, slack, message } = await waiting({ policy });
    expect(slack.textOf(message)).toContain("Needs a decision from @Ana.");
    await slack.click({ user: "U0ASKER", message, button: "Approve" });
    await told(world, "U0ASKER", /your own task/);
  });

  test.each([
    ["two names for one person", "approvers: [U0BEN, ben@example.com], min_approvals: 2", /only 1 person/],
    ["too small a group", 'approvers: ["@finance-leads"], min_approvals: 3', /only 2 people/],
    ["an email that Slack does not know", "approvers: [gone@example.com]", /nobody/],
  ])("a quorum that cannot be reached is reported at once: %s", async (_, keys, reason) => {
    const world = await startWorld({ policy: deleting(keys) });
    const [answer] = await world.answer(await world.task(DELETE));
    expect(world.slack.textOf(answer)).toMatch(reason);
    expect(world.slack.messages().flatMap(world.slack.buttonsOf)).toEqual([]);
  });
});

describe("where cards go", () => {
  test("a rule's channel beats the default one, and an approver who is not in it gets a DM", async () => {
    const policy = deleting("approvers: [U0ANA, U0DAN], channel: C0APPROVALS");
    const { world, slack, runId, asked } = await waiting({ policy, env: { HOLDPOINT_APPROVAL_CHANNEL: "C0SMALL" } });
    const dm = await until(() => slack.dms("U0DAN")[0]);
    expect(world.cards(asked).map(({ channel }) => channel)).toEqual(["C0APPROVALS", dm.channel]);
    await slack.click({ user: "U0DAN", message: dm, button: "Approve" });
    expect((await world.answer(runId))[0]?.channel).toBe("C0GENERAL");
    await expect.poll(() => world.cards(asked).map(slack.buttonsOf)).toEqual([["Undo"], ["Undo"]]);
  });

  test("if the bot is not in the approval channel, each approver gets a DM", async () => {
    const { world, asked } = await waiting({ env: { HOLDPOINT_APPROVAL_CHANNEL: "C0NOBOT" } });
    await expect.poll(() => world.cards(asked).map(({ channel }) => channel)).toEqual(["D0ANA", "D0BEN"]);
  });
});

describe("time", () => {
  test("an unanswered approval expires as a denial, and a late click changes nothing", async () => {
    const { world, slack, runId, asked, message } = await waiting({ policy: deleting("timeout: 3s") });
    expect((await world.ended(runId)).status).toBe("expired");
    expect(slack.buttonsOf(await world.card(asked, /counts as a denial/))).toEqual([]);
    await slack.click({ user: "U0ANA", message, button: "Approve", allowStale: true });
    await told(world, "U0ANA", /already settled.*Expired/);
    expect(world.file(Q1)).toBeDefined();
  });

  test("a reminder and an escalation that fall due while nothing runs are each sent once after a restart", async () => {
    const world = await createWorld({
      policy: deleting("approvers: [U0ANA], remind_after: 2s, escalate: { after: 3s, to: [U0CARA] }"),
    });
    const { slack } = world;
    const first = await world.start();
    const { runId, asked, message } = await untilCard(world);
    await first.stop();
    await until(() => Date.now() > asked.createdAt + 3000);
    await world.start();

    const nudges = (pattern: RegExp) => slack.messages().filter((each) => pattern.test(slack.textOf(each)));
    await until(() => nudges(/Escalated/).length > 0);
    await slack.click({ user: "U0CARA", message, button: "Approve" });
    expect((await world.ended(runId)).status).toBe("completed");
    await world.card(asked, /Done\./);
    expect(nudges(/Still waiting/).map(slack.pingsOf)).toEqual([["U0ANA"]]);
    expect(nudges(/Escalated/).map(slack.pingsOf)).toEqual([["U0CARA"]]);
  });
});

test("someone who stops being an approver while the edit form is open learns nothing from submitting it", async () => {
  const { world, slack, message } = await waiting({ policy: deleting('approvers: ["@finance-leads"]') });
  await slack.click({ user: "U0BEN", message, button: "Edit" });
  await modalOf(world, "U0BEN");
  slack.usergroups.S0FINANCE.users = ["U0CARA"];
  expect((await slack.submit({ user: "U0BEN" })).errors).toEqual({});
  await modalOf(world, "U0BEN", /not an approver/);
});
