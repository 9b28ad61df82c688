import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { createSignInLink } from "../../src/shared/operations/sessions/sign-in-links.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { personFromPrincipal } from "../../src/shared/rules/people/person.ts";
import type { SignInOrigin } from "../../src/shared/rules/people/session.ts";
import { type Api, startApi } from "../support/api.ts";
import { openBrowser } from "../support/screenshot.ts";
import type { WorldOptions } from "../support/world.ts";

export const Q1 = "reports/q1_sales.csv";
export const DELETE = "delete the q1 sales file";
export const TOKEN = `ghp_${"a1B2c3".repeat(6)}`;
export const IBAN = "DE89370400440532013000";

export type Site = Awaited<ReturnType<typeof startSite>>;

/** A running world with Slack on, where Ana and Ben approve and are the admins. */
export async function startSite(options: WorldOptions = {}) {
  const world = await startApi(options);
  const link = (user: string, origin: SignInOrigin = "slack") =>
    createSignInLink(world.store, world.url, personFromPrincipal(user), origin);
  return {
    ...world,
    link,
    /** Asks for an approval through the API. */
    async ask(body: object) {
      const reply = await world.send("POST /approvals", { body });
      expect(reply.status).toBe(201);
      return reply.body as { id: string; url: string };
    },
    /** Gives a task in Slack, and waits for its first approval. */
    async waiting(task = DELETE) {
      const runId = await world.task(task);
      const approval = await world.approval(runId);
      return { runId, approval, url: `${world.url}/approvals/${approval.id}` };
    },
    stored: ({ id }: { id: string }) => world.store.getOrThrow(APPROVALS, id),
    events: async (event: string) => (await world.audit()).filter((entry) => entry.event === event),
    /** A client with no browser and no script, signed in. */
    client: async (user: string) => signInClient(world, await link(user)),
  };
}

async function signInClient({ url }: Api, link: string) {
  const signedIn = await fetch(link, { method: "POST", redirect: "manual" });
  const cookie = signedIn.headers.getSetCookie()[0].split(";")[0];
  async function send(path: string, init: RequestInit = {}) {
    const response = await fetch(url + path, { ...init, redirect: "manual", headers: { cookie, ...init.headers } });
    return { status: response.status, headers: response.headers, text: await response.text() };
  }
  const csrf = /name="csrf" value="(\w+)"/.exec((await send("/account")).text)?.[1] ?? "";
  const post = (path: string, fields: Record<string, string> = {}, headers = {}) =>
    send(path, { method: "POST", headers, body: new URLSearchParams({ csrf, ...fields }) });
  return { cookie, csrf, get: send, post };
}

/**
 * Starts Chromium for a file's tests, and gives a way to sign in with it. A test fails if a script throws, or if a
 * page breaks the content security policy.
 */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await openBrowser();
  });
  afterAll(() => browser.close());

  async function newPage(options = {}) {
    const context = await browser.newContext({ viewport: { width: 1200, height: 800 }, locale: "en-GB", ...options });
    context.setDefaultTimeout(30_000);
    const faults: string[] = [];
    context.on("weberror", (error) => faults.push(error.error().message));
    context.on("console", (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return context.newPage();
  }

  async function signIn(site: Site, user: string, { at = "", origin = "slack" as SignInOrigin } = {}) {
    const page = await newPage();
    await page.goto(await site.link(user, origin));
    await press(page, "Sign in");
    if (at) await page.goto(new URL(at, site.url).href);
    return page;
  }
  return { newPage, signIn };
}

/** Clicks a button or a link, and waits for the page that it leads to. */
export async function press(page: Page, name: string) {
  const control = page.getByRole("button", { name, exact: true }).or(page.getByRole("link", { name, exact: true }));
  await Promise.all([page.waitForEvent("load"), control.click()]);
}

/** The page's text, once it reads like `pattern`. */
export function reads(page: Page, pattern: RegExp) {
  return expect
    .poll(() => page.locator("body").innerText())
    .toMatch(pattern)
    .then(() => page.locator("body").innerText());
}

export const buttonsOf = (page: Page) => page.locator(".decision :is(button, .button)").allInnerTexts();

/** Gives the browser a device of Chromium's own that makes passkeys. */
export async function addAuthenticator(page: Page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("WebAuthn.enable");
  const { authenticatorId } = await devtools.send("WebAuthn.addVirtualAuthenticator", {
    options: {
      protocol: "ctap2",
      transport: "internal",
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return {
    verifies: (isUserVerified: boolean) =>
      devtools.send("WebAuthn.setUserVerified", { authenticatorId, isUserVerified }),
  };
}
