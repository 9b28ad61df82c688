import { describe, expect, test } from "vitest";
import { deleting, modalOf, waiting } from "../support/bot.ts";
import { asBen, SAVED, stored, unconfirmed } from "./objections.setup.ts";

describe("while Slack will not say who pressed Deny", () => {
  test("nothing from another channel gets past it: not the last vote of a quorum, an edit or a request for changes", async () => {
    const { world, slack, runId, asked, message } = await waiting({
      policy: deleting("min_approvals: 2, approvers: [U0ANA, U0BEN, U0CARA]"),
    });
    await slack.click({ user: "U0CARA", message, button: "Approve" });
    const slow = unconfirmed(world, "U0ANA");
    await slack.click({ user: "U0ANA", message, button: "Deny" });
    for (const deed of [
      { type: "approve" },
      { type: "edit", fields: { path: "reports/q2_sales.csv" } },
      { type: "request_changes", note: "The other one" },
    ] as const) {
      expect(await asBen(world, asked, deed)).toEqual([{ message: expect.stringMatching(SAVED) }]);
    }
    slow.release();
    expect((await world.ended(runId)).status).toBe("denied");
    expect(await stored(world, asked)).toMatchObject({ revision: 1, verdict: { by: { id: "U0ANA" } } });
  });

  test("a Deny with a comment is kept as well", async () => {
    const { world, slack, runId, asked, message } = await waiting({
      policy: deleting('approvers: ["@finance-leads"]'),
    });
    await slack.select({ user: "U0CARA", message, option: "Decide with a comment" });
    await modalOf(world, "U0CARA");
    const slow = slack.fail("usergroups.list", { kind: "hang" }, { times: Infinity });
    await slack.submit({ user: "U0CARA", values: { Decision: "Deny", Comment: "Still in use" } });
    await modalOf(world, "U0CARA", /Slack is slow/);
    slow.release();
    expect((await world.ended(runId)).status).toBe("denied");
    expect((await stored(world, asked)).verdict).toMatchObject({ comment: "Still in use" });
  });
});
