import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { DELETE, deleting, eventsOf, modalOf, reply, told, untilCard, waiting } from "../support/bot.ts";
import { createWorld, until } from "../support/world.ts";

const byFinance = deleting('approvers: ["@finance-leads"]');

describe("when Slack is slow to list the user groups", () => {
  test("a form opens at once with nothing of the call in it, and is filled afterwards", async () => {
    const { world, slack, message } = await waiting({ policy: byFinance });
    const slow = slack.fail("usergroups.list", { kind: "hang" }, { times: Infinity });
    await Promise.all(["U0BEN", "U0DAN"].map((user) => slack.click({ user, message, button: "Edit" })));
    const opened = await modalOf(world, "U0BEN", /One moment/);
    expect(slack.textOf(await modalOf(world, "U0DAN", /One moment/))).not.toContain("q1");
    const since = Date.now();
    await until(() => Date.now() - since > slack.options.triggerTtlMs, "the triggers to expire");
    slow.release();
    expect((await modalOf(world, "U0BEN", /Edit arguments/)).id).toBe(opened.id);
    await modalOf(world, "U0DAN", /not an approver/);
  });
});

describe("when the bot's token has been revoked", () => {
  test("commands, clicks and forms say so, a Deny is kept, and all works again with the token", async () => {
    const { world, slack, runId, message } = await waiting();
    const revoked = slack.fail("*", { kind: "error", error: "token_revoked" }, { times: Infinity, when: isApiCall });
    expect(await reply(world, "U0DAN", DELETE)).toMatch(/no longer accepts.*token_revoked.*nothing was done/s);
    // Slack's answer about this person is still remembered.
    expect(await reply(world, "U0ASKER", DELETE)).toMatch(/no longer accepts/);
    await slack.click({ user: "U0ANA", message, button: "Edit" });
    await told(world, "U0ANA", /no longer accepts/);
    await slack.click({ user: "U0BEN", message, button: "Deny" });
    await told(world, "U0BEN", /no longer accepts.*Nobody can approve ahead of you/s);
    expect(await eventsOf(world, "task.submitted")).toHaveLength(1);
    expect(world.logs.filter((line) => /"level":"error".*Slack refused SLACK_BOT_TOKEN/.test(line))).toHaveLength(1);

    revoked.release();
    expect((await world.ended(runId)).status).toBe("denied");
    expect(await reply(world, "U0ASKER", "list the files")).toContain("run_");
  });

  /** A `response_url` takes no token. */
  const isApiCall = (args: { replace_original?: boolean }) => args.replace_original === undefined;
});

test.each(["command", "mention"] as const)(
  "the answer to a %s comes by DM if its channel has been archived",
  async (how) => {
    const world = await createWorld({ env: { HOLDPOINT_APPROVAL_CHANNEL: "C0APPROVALS" } });
    const { slack } = world;
    await world.start();
    await slack[how]({ user: "U0ASKER", text: DELETE });
    const runId = await until(async () => (await eventsOf(world, "task.submitted"))[0]?.runId);
    const message = await world.card(await world.approval(runId));
    await world.status(runId, /Waiting/);
    Object.assign(slack.channels.C0GENERAL ?? {}, { is_archived: true });
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    const [answer] = await world.answer(runId);
    expect([answer?.channel, slack.textOf(answer)]).toEqual([
      slack.dmChannel("U0ASKER"),
      expect.stringContaining("q1"),
    ]);
  },
);

describe("installed for a whole organisation", () => {
  async function inOrganisation() {
    const world = await createWorld({ policy: byFinance });
    const { slack } = world;
    slack.options.organisation = ["T0HOME", "T0SISTER"];
    Object.assign(slack.usergroups.S0FINANCE ?? {}, { team_id: "T0SISTER" });
    return { world, slack };
  }

  test("a user group of any of its workspaces can decide", async () => {
    const { world, slack } = await inOrganisation();
    await world.start();
    const { runId, message } = await untilCard(world);
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    expect((await world.ended(runId)).status).toBe("completed");
    expect((await world.cli(["doctor"])).stdout).toContain("Everyone whom the policy names");
  });

  test("a handle that two workspaces use for different groups names nobody", async () => {
    const { world, slack } = await inOrganisation();
    slack.usergroups.S0LOOKALIKE = { handle: "finance-leads", users: ["U0DAN"] };
    await world.start();
    await world.ended(await world.task(DELETE));
    const [{ approvalId = "" }] = await eventsOf(world, "approval.decided");
    expect((await world.store.getOrThrow(APPROVALS, approvalId)).verdict?.type).toBe("unreachable");
  });
});
