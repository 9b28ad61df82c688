import type { html } from "hono/html";
import type { SignedInUser } from "../../../shared/operations/sessions/sessions.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import type { Pause } from "../../../shared/rules/runs/pause.ts";
import type { WebContext } from "../../http/context.ts";
import { HttpProblem } from "../../http/problem.ts";

/** Markup. Text becomes markup only through the `html` tag, which escapes it. */
export type Html = ReturnType<typeof html>;

/** A request for a page from a signed-in user. */
export interface PageRequest extends SignedInUser {
  web: WebContext;
  policy: Policy;
  isAdmin: boolean;
  pause: Pause | undefined;
  /** What each form must send back, to show that it came from one of our pages. */
  csrf: string;
  /** From the path. */
  id: string;
  query: URLSearchParams;
  /** Empty for a GET. */
  form: URLSearchParams;
  signal: AbortSignal;
}

export type NavigationSection = "inbox" | "runs" | "standing" | "audit" | "keys" | "admin" | "account";

export interface Page {
  title: string;
  section?: NavigationSection;
  body: Html;
  status?: number;
  /** Makes the page keep itself up to date. `changes` answers once what is at `path` is no longer `version`. */
  live?: { path: string; changes: string; version: string };
}

/** Paths in pages and redirects have no slash in front: they start from the base of links. */
export type PageReply = Page | { redirect: string } | Response;

/** Keyed by method and path, as in `GET /runs/:id`. */
export type PageRoutes = Record<`${"GET" | "POST"} /${string}`, (request: PageRequest) => Promise<PageReply>>;

/** What a person may not see looks exactly like what does not exist. */
export function notFoundProblem(what: string): HttpProblem {
  return new HttpProblem(
    404,
    "not_found",
    `There is no such ${what} among those that you may see. Check the address, and that you are signed in as the right person.`,
  );
}
