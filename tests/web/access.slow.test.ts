import { describe, expect, test } from "vitest";
import { startSite } from "./setup.ts";

const redeem = (link: string, headers = {}) => fetch(link, { method: "POST", redirect: "manual", headers });

describe("signing in", () => {
  test("a link for an email with no active Slack account works only if the operator says that there is none", async () => {
    const site = await startSite();
    site.slack.users.U0ANA.deleted = true;
    for (const email of ["ana@example.com", "auditor@example.com"]) {
      const { stdout: link, stderr } = await site.cli(["login", "--for", email]);
      expect(stderr).toContain("--outside-slack");
      expect(await (await fetch(link.trim())).text()).toContain("--outside-slack");
      expect((await redeem(link.trim())).status).toBe(410);
    }
    const { stdout: link } = await site.cli(["login", "--for", "auditor@example.com", "--outside-slack"]);
    expect((await redeem(link.trim())).status).toBe(303);
    expect(await site.events("session.started")).toMatchObject([{ by: { id: "auditor@example.com" } }]);
    expect((await site.events("session.link_created")).at(-1)?.detail?.outside_slack).toBe(true);
  });
});
