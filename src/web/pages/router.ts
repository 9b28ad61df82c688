import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { findSignedInUser, signOut } from "../../shared/operations/sessions/sessions.ts";
import { findSignInLink, LINK_LIFE_MS, redeemSignInLink } from "../../shared/operations/sessions/sign-in-links.ts";
import { isAmong } from "../../shared/rules/people/person.ts";
import { SESSION_LIFE_MS } from "../../shared/rules/people/session.ts";
import { MAX_BODY_BYTES } from "../http/body.ts";
import type { WebContext } from "../http/context.ts";
import { HttpProblem, toHttpProblem } from "../http/problem.ts";
import { loadAssets } from "./assets.ts";
import { notFoundProblem, type PageReply, type PageRequest, type PageRoutes } from "./request/page-request.ts";
import { accountPageRoutes } from "./routes/account.ts";
import { adminPageRoutes } from "./routes/admin.ts";
import { approvalPageRoutes } from "./routes/approval.ts";
import { auditPageRoutes } from "./routes/audit.ts";
import { editPageRoutes } from "./routes/edit.ts";
import { inboxPageRoutes } from "./routes/inbox.ts";
import { keyPageRoutes } from "./routes/keys.ts";
import { receiptPageRoutes } from "./routes/receipt.ts";
import { rowPageRoutes } from "./routes/rows.ts";
import { runPageRoutes } from "./routes/runs.ts";
import { standingPageRoutes } from "./routes/standing.ts";
import { undoPageRoutes } from "./routes/undo.ts";
import { defineCookie, deriveCsrfToken, PAGE_HEADERS, requireCsrfToken, requireSameOrigin } from "./security.ts";
import { renderLayout } from "./views/layout.ts";
import { renderProblemPage, renderSignedOutPage, renderSignInPage, renderUsedLinkPage } from "./views/notice-pages.ts";

const ROUTES: PageRoutes = {
  ...{ ...inboxPageRoutes, ...approvalPageRoutes, ...editPageRoutes, ...receiptPageRoutes, ...rowPageRoutes },
  ...{
    ...runPageRoutes,
    ...auditPageRoutes,
    ...keyPageRoutes,
    ...standingPageRoutes,
    ...adminPageRoutes,
    ...accountPageRoutes,
    ...undoPageRoutes,
  },
};
/** Form encoding can turn one byte of an edited file into six. */
const MAX_FORM_BYTES = 6 * MAX_BODY_BYTES;
/** The pages that signing in may lead back to. */
const DESTINATION = /^(account|standing|(approvals|runs)\/\w+(\/receipt|\/standing)?)$/;

/** The reviewer's pages. They answer every path, so they are mounted last. */
export function createPageRouter(web: WebContext): Hono {
  const { store, people, baseUrl } = web;
  const root = new URL(`${baseUrl}/`).pathname;
  const assets = loadAssets();
  const [session, destination] = [defineCookie(baseUrl, "session"), defineCookie(baseUrl, "next")];

  function send(c: Context, reply: PageReply, request?: PageRequest): Response | Promise<Response> {
    if (reply instanceof Response) return reply;
    if ("redirect" in reply) return c.redirect(root + reply.redirect, 303);
    const { pathname, search } = new URL(c.req.url);
    const frame = { root, assets: assets.folder, here: pathname.replace(/^\/+/, "") + search };
    return c.html(renderLayout(reply, frame, request), (reply.status ?? 200) as ContentfulStatusCode);
  }

  async function handleSignedIn(c: Context, handle: (request: PageRequest) => Promise<PageReply>): Promise<Response> {
    const acts = c.req.method === "POST";
    if (acts) requireSameOrigin(c, baseUrl);
    const token = session.get(c);
    const user = token && (await findSignedInUser(store, people, token, acts));
    if (!user) {
      const path = c.req.path.slice(1);
      if (DESTINATION.test(path)) destination.set(c, path, LINK_LIFE_MS);
      return send(c, renderSignedOutPage(web.slackCommand, acts));
    }
    const policy = web.policy.current();
    const request: PageRequest = {
      ...{ ...user, web, policy },
      isAdmin: isAmong(user.person, policy.admins),
      pause: await loadPause(store),
      csrf: deriveCsrfToken(token),
      id: c.req.param("id") ?? "",
      query: new URL(c.req.url).searchParams,
      form: new URLSearchParams(acts ? await c.req.text() : ""),
      signal: c.req.raw.signal,
    };
    if (acts) requireCsrfToken(request.form, request.csrf);
    return send(c, await handle(request).catch((error) => renderProblemPage(toHttpProblem(error, web))), request);
  }

  const app = new Hono().onError((error, c) => send(c, renderProblemPage(toHttpProblem(error, web))));
  app.get("/assets/:version/:name", (c) => assets.serve(c.req.param("version"), c.req.param("name")) ?? c.notFound());
  app.use(
    async (c, next) => {
      await next();
      for (const [name, value] of Object.entries(PAGE_HEADERS)) c.header(name, value);
    },
    bodyLimit({ maxSize: MAX_FORM_BYTES, onError: tooLarge }),
  );

  // A link's preview fetches it, so only the button's POST uses it up.
  app.get("/sign-in/:token", async (c) => {
    const link = await findSignInLink(store, people, c.req.param("token"));
    return send(c, link ? renderSignInPage(link.person) : renderUsedLinkPage(web.slackCommand));
  });
  app.post("/sign-in/:token", async (c) => {
    requireSameOrigin(c, baseUrl);
    const started = await redeemSignInLink(store, people, c.req.param("token"), "web");
    if (!started) return send(c, renderUsedLinkPage(web.slackCommand));
    const [earlier, next = ""] = [session.get(c), destination.get(c)];
    if (earlier) await signOut(store, earlier);
    session.set(c, started.token, SESSION_LIFE_MS);
    destination.clear(c);
    return send(c, { redirect: DESTINATION.test(next) ? next : "" });
  });
  app.post("/sign-out", (c) =>
    handleSignedIn(c, async () => {
      await signOut(store, session.get(c) ?? "");
      session.clear(c);
      return { redirect: "" };
    }),
  );

  for (const [route, handle] of Object.entries(ROUTES)) {
    const [method = "", path = ""] = route.split(" ");
    app.on(method, path, (c) => handleSignedIn(c, handle));
  }
  return app.all("*", (c) => send(c, renderProblemPage(notFoundProblem("page"))));
}

function tooLarge(): never {
  throw new HttpProblem(
    413,
    "too_large",
    "That is too large to send, so nothing was changed. Go back, and shorten it.",
  );
}
