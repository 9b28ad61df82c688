import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { buttonsOf, press, Q1, reads, startSite, useBrowser } from "./setup.ts";

const TWO = "rules: [{ tool: delete_file, min_approvals: 2 }]";

describe.skipIf(lacks("chromium"))("reviewing in a browser [needs chromium]", { timeout: 120_000 }, () => {
  const { newPage, signIn } = useBrowser();

  test("an approval's url leads, through sign-in, to its page, and a verdict there redraws the Slack card", async () => {
    const site = await startSite();
    const asked = await site.ask({ action: "deploy", args: { service: "billing" } });
    const page = await newPage();
    await page.goto(asked.url);
    await reads(page, /type \/agent login/);
    await page.goto(await site.link("U0ANA"));
    await press(page, "Sign in");
    expect(page.url()).toBe(asked.url);
    expect(await buttonsOf(page)).toEqual(["Approve", "Deny"]);
    await page.getByLabel("Comment").fill("Not on a Friday");
    await press(page, "Deny");
    await reads(page, /Denied by Ana/);
    expect(site.slack.buttonsOf(await site.card(asked, /Denied by .*Not on a Friday/s))).not.toContain("Approve");
  });

  test("a person has one vote across the web and Slack", async () => {
    const site = await startSite({ policy: TWO });
    const { approval, url } = await site.waiting();
    await site.slack.click({ user: "U0BEN", message: await site.card(approval), button: "Approve" });
    await site.card(approval, /Approved so far/);
    const again = await (await site.client("ben@example.com")).post(new URL(url).pathname, {
      do: "approve",
      revision: "1",
    });
    expect([again.status, again.text]).toEqual([422, expect.stringContaining("already counted")]);
    const page = await signIn(site, "ben@example.com", { at: url });
    await reads(page, /already counted/);
    expect(await buttonsOf(page)).toEqual([]);
    expect(await site.stored(approval)).toMatchObject({ votes: [{ via: "slack" }] });
    expect(site.file(Q1)).toBeDefined();
  });
});
