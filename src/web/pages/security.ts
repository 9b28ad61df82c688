import { timingSafeEqual } from "node:crypto";
import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { HttpProblem } from "../http/problem.ts";

const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'self'",
  "frame-ancestors 'none'",
];

export const PAGE_HEADERS = {
  "content-security-policy": CONTENT_POLICY.join("; "),
  "x-frame-options": "DENY",
  "x-content-type-options": "nosniff",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  // A sign-in link must not leak in a Referer header. With `no-referrer`, our own forms would send their origin as
  // "null".
  "referrer-policy": "same-origin",
  "x-robots-tag": "noindex",
  "cache-control": "no-store",
};

export interface PageCookie {
  get(c: Context): string | undefined;
  set(c: Context, value: string, lifeMs: number): void;
  clear(c: Context): void;
}

export function defineCookie(baseUrl: string, purpose: string): PageCookie {
  const { protocol, port } = new URL(baseUrl);
  const secure = protocol === "https:";
  // Browsers share cookies among a host's ports, where several Holdpoints may run.
  const name = `${secure ? "__Host-" : ""}holdpoint_${purpose}${port && `_${port}`}`;
  const set: PageCookie["set"] = (c, value, lifeMs) =>
    // Lax, so that a link from Slack arrives signed in.
    setCookie(c, name, value, { secure, httpOnly: true, sameSite: "Lax", path: "/", maxAge: lifeMs / 1000 });
  return { get: (c) => getCookie(c, name), set, clear: (c) => set(c, "", 0) };
}

export function deriveCsrfToken(sessionToken: string): string {
  return sha256(`csrf ${sessionToken}`);
}

/**
 * Refuses a form that the browser's headers say came from another site. Another port or subdomain counts as another
 * site.
 */
export function requireSameOrigin({ req }: Context, baseUrl: string): void {
  const [site, origin] = [req.header("sec-fetch-site"), req.header("origin")];
  const ours = [baseUrl, req.url].map((url) => new URL(url).origin);
  if (site ? site !== "same-origin" : origin !== undefined && !ours.includes(origin)) throw crossSiteProblem();
}

export function requireCsrfToken(form: URLSearchParams, expected: string): void {
  const digest = (text: string): Buffer => Buffer.from(sha256(text));
  if (!timingSafeEqual(digest(form.get("csrf") ?? ""), digest(expected))) throw crossSiteProblem();
}

function crossSiteProblem(): HttpProblem {
  return new HttpProblem(
    403,
    "forbidden",
    "That form came from another site or an earlier sign-in, so nothing was changed. Open the page again, and repeat it there.",
  );
}
