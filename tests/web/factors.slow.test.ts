import { TOTP } from "otpauth";
import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { addAuthenticator, buttonsOf, press, reads, type Site, startSite, useBrowser } from "./setup.ts";

/** Reads the key off the page, as an app would. It gives the code of this step, or of the next. */
async function scan(page: Page) {
  const app = new TOTP({ secret: (await page.locator("#secret").innerText()).replaceAll(" ", "") });
  return (steps = 0) => app.generate({ timestamp: Date.now() + steps * 30_000 });
}

async function addPasskey(page: Page, site: Site, button = "Create the passkey") {
  await page.goto(`${site.url}/account/passkey`);
  await press(page, button);
}

describe.skipIf(lacks("chromium"))("second factors in a browser [needs chromium]", { timeout: 120_000 }, () => {
  const { signIn } = useBrowser();

  test("a code approves once, and a wrong one is pointed out beside its field", async () => {
    const site = await startSite();
    const [first, second] = [
      await site.ask({ action: "deploy", require: "totp" }),
      await site.ask({ action: "deploy", require: "totp" }),
    ];
    const page = await signIn(site, "U0ANA", { origin: "operator", at: "/account/totp" });
    const code = await scan(page);
    await page.getByLabel("The code that the new app shows").fill("12345");
    await press(page, "Add the app");
    await page.locator(":focus[aria-invalid=true]").fill(code());
    await press(page, "Add the app");
    await reads(page, /Authenticator app\s+Ready/);

    const approve = async (digits: string) => {
      await page.getByLabel("The code from your authenticator app").fill(digits);
      await press(page, "Approve");
    };
    const next = code(1);
    await page.goto(first.url);
    await page.getByLabel("Comment").fill("Go ahead");
    await approve(code(-10));
    expect(await page.locator("#code_fault").innerText()).toContain("wrong or too old");
    await approve(`${next.slice(0, 3)} ${next.slice(3)}`);
    expect((await site.stored(first)).votes).toMatchObject([{ comment: "Go ahead", factor: { type: "totp" } }]);
    await page.goto(second.url);
    await approve(next);
    await reads(page, /A code works only once/);
    await press(page, "Deny");
    expect((await site.stored(second)).verdict?.type).toBe("denied");
  });

  test("after a link from Slack, a first passkey waits for another admin, and then vouches for what follows", async () => {
    const site = await startSite();
    const asked = await site.ask({ action: "deploy", require: "totp" });
    const ana = await signIn(site, "U0ANA");
    await addAuthenticator(ana);
    await addPasskey(ana, site, "Create it, and ask an admin");
    const fingerprint = /[A-Z]{4}-[A-Z]{4}/.exec(await reads(ana, /waits for an admin/))?.[0] ?? "none";
    await press(ana, "waits for an admin");
    expect(await buttonsOf(ana)).toEqual([]);
    await ana.goto(asked.url);
    expect(await buttonsOf(ana)).toEqual(["Deny"]);

    const ben = await signIn(site, "U0BEN");
    await press(ben, "Ana wants to add a passkey");
    await reads(ben, new RegExp(fingerprint));
    await press(ben, "Approve");
    await ana.goto(`${site.url}/account`);
    await reads(ana, /with the consent of Ben/);

    await addPasskey(ana, site, "Confirm with your present passkey");
    await press(ana, "Add an authenticator app");
    await ana.getByLabel("The code that the new app shows").fill((await scan(ana))());
    await press(ana, "Confirm with your present passkey");
    expect((await reads(ana, /Ready/)).match(/with your passkey at the time/g)).toHaveLength(2);
    await ana.goto(asked.url);
    expect(await buttonsOf(ana)).toEqual(["Approve", "Approve with your passkey", "Deny"]);
    await press(ana, "Approve with your passkey");
    expect((await site.stored(asked)).verdict?.type).toBe("approved");
  });

  test("replacing an app takes a code from the old one", async () => {
    const site = await startSite();
    const first = await signIn(site, "U0ANA", { origin: "operator", at: "/account/totp" });
    const old = await scan(first);
    await first.getByLabel("The code that the new app shows").fill(old());
    await press(first, "Add the app");

    const page = await signIn(site, "U0ANA", { at: "/account/totp" });
    const fresh = await scan(page);
    const replace = async (oldCode: string) => {
      await page.getByLabel("The code that the new app shows").fill(fresh());
      await page.getByLabel("A code from your present app").fill(oldCode);
      await press(page, "Replace the app");
    };
    await replace("");
    expect(await page.locator("#code_fault").innerText()).toContain("six digits");
    expect(await site.events("factor.requested")).toEqual([]);
    await replace(old(1));
    await reads(page, /with a code from the earlier app/);
  });
});
