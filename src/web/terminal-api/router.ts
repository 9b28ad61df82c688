import { type Context, Hono } from "hono";
import { z } from "zod";
import {
  INBOX_SIZE,
  listInbox,
  loadApproval,
  waitForChange,
} from "../../shared/operations/approvals/list-approvals.ts";
import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { findSignedInUser, signOut } from "../../shared/operations/sessions/sessions.ts";
import { redeemSignInLink } from "../../shared/operations/sessions/sign-in-links.ts";
import { revealApproval } from "../../shared/operations/votes/reveal-approval.ts";
import { maySeeApproval } from "../../shared/rules/approvals/access.ts";
import type { ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import { presentedCode } from "../../shared/rules/approvals/review-input.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import { hasEnded } from "../../shared/rules/runs/run.ts";
import { buildApprovalView } from "../../shared/views/approval-view.ts";
import { describePause } from "../../shared/views/pause.ts";
import { jsonResponse, readJsonBody } from "../http/body.ts";
import type { WebContext } from "../http/context.ts";
import { longPoll } from "../http/long-poll.ts";
import { HttpProblem, toHttpProblem } from "../http/problem.ts";
import { submitWebReview } from "../http/submit-web-review.ts";
import { prepareForDisplay } from "../pages/request/visible-records.ts";
import { requireOwnRun, startUndo } from "./undo.ts";

const LONG_POLL_MS = 25_000;

// As much as Slack's forms take.
const shortText = z.string().max(3000);
const reviewInputSchema: z.ZodType<ReviewInput> = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("approve"),
    comment: shortText.optional(),
    chosen: z.array(z.int().min(0)).optional(),
    standing: z.object({ for: shortText, uses: shortText, size: shortText }).optional(),
  }),
  z.object({ type: z.enum(["deny", "happened"]), comment: shortText.optional() }),
  z.object({ type: z.literal("request_changes"), note: shortText.trim().min(1) }),
  z.object({
    type: z.literal("answer"),
    text: shortText.optional(),
    options: z.array(z.int().min(0)).optional(),
    fields: z.array(z.array(shortText)).optional(),
  }),
  z.object({ type: z.literal("edit"), fields: z.record(z.string(), z.string()) }),
]);
const reviewBody = z.object({ revision: z.int(), deed: reviewInputSchema, code: shortText.optional() });

/**
 * What `holdpoint login` and `holdpoint review` call. It is no part of the public API. The only credential that it takes
 * is a terminal's session in a header: an API key must never decide, and a cookie could be sent by another site.
 */
export function createTerminalApiRouter(web: WebContext): Hono {
  const app = new Hono().onError((error) => toHttpProblem(error, web).response());
  const { store, policy, watcher } = web;
  const viewer = async (c: Context, id: string): Promise<Person> => {
    const person = await requireTerminalSession(web, c);
    await requireVisible(web, person, id);
    return person;
  };

  app.post("/sign-in", async (c) => {
    const { link } = await readJsonBody(c.req.raw, z.object({ link: z.string() }));
    const started = await redeemSignInLink(web.store, web.people, link, "terminal");
    if (!started) {
      const detail =
        "That link was already used, is too old, or is for someone with no active Slack account. Get a new one.";
      throw new HttpProblem(401, "unauthorized", detail);
    }
    return jsonResponse({
      token: started.token,
      name: started.session.person.name,
      expiresAt: started.session.expiresAt,
    });
  });
  app.post("/sign-out", async (c) => {
    await signOut(web.store, readBearerToken(c));
    return jsonResponse({});
  });

  app.get("/notices", async (c) => {
    await requireTerminalSession(web, c);
    const pause = await loadPause(store);
    return jsonResponse(pause ? [describePause(pause)] : []);
  });

  app.get("/inbox", async (c) => {
    const by = await requireTerminalSession(web, c);
    return jsonResponse(
      (await listInbox(store, policy.current(), by, INBOX_SIZE)).map((each) => buildApprovalView(each, by)),
    );
  });
  app.get("/approvals/:id", async (c) => {
    const [id, version] = [c.req.param("id"), c.req.query("unlike")];
    const by = await viewer(c, id);
    if (version)
      await longPoll(web, c.req.raw.signal, LONG_POLL_MS, (over) =>
        waitForChange(store, watcher, { id, version }, over),
      );
    return jsonResponse(buildApprovalView(await loadApproval(store, policy.current(), id), by));
  });
  app.post("/approvals/:id/reveal", async (c) => {
    const id = c.req.param("id");
    const by = await viewer(c, id);
    const approval = await revealApproval(store, policy.current(), id, by, "terminal");
    return jsonResponse(buildApprovalView(approval, by, { reveal: true }));
  });
  app.post("/approvals/:id/act", async (c) => {
    // No visibility check here: submitting refuses anyone who may not decide, and audits the attempt.
    const by = await requireTerminalSession(web, c);
    const { revision, deed: input, code } = await readJsonBody(c.req.raw, reviewBody);
    const reviewer = { by, via: "terminal", revision, presents: presentedCode(code) } as const;
    return jsonResponse(await submitWebReview(web, c.req.param("id"), reviewer, input));
  });
  app.post("/undo", async (c) => {
    const by = await requireTerminalSession(web, c);
    const { subject } = await readJsonBody(c.req.raw, z.object({ subject: shortText }));
    return jsonResponse({ id: (await startUndo(web, subject, by)).id });
  });
  // Answers once the run has ended, or waits for another approval than `after`.
  app.get("/runs/:id/state", async (c) => {
    const [id, by] = [c.req.param("id"), await requireTerminalSession(web, c)];
    const findNews = async (): Promise<true | undefined> => {
      const { state } = await requireOwnRun(web, id, by);
      return hasEnded(state) || (state.status === "waiting" && state.approvalId !== c.req.query("after")) || undefined;
    };
    await longPoll(web, c.req.raw.signal, LONG_POLL_MS, (over) => watcher.until(id, findNews, over));
    return jsonResponse((await requireOwnRun(web, id, by)).state);
  });
  return app;
}

function readBearerToken(c: Context): string {
  return /^Bearer\s+(\S+)\s*$/i.exec(c.req.header("authorization") ?? "")?.[1] ?? "";
}

async function requireTerminalSession({ store, people }: WebContext, c: Context): Promise<Person> {
  const user = await findSignedInUser(store, people, readBearerToken(c), c.req.method === "POST");
  if (user?.session.via === "terminal") return user.person;
  const detail = 'You are not signed in, or your session has ended. Sign in with "holdpoint login".';
  throw new HttpProblem(401, "unauthorized", detail, { headers: { "www-authenticate": "Bearer" } });
}

async function requireVisible({ store, policy }: WebContext, person: Person, id: string): Promise<void> {
  const [approval, current] = [await loadCard(store, id), policy.current()];
  if (approval && maySeeApproval(prepareForDisplay(approval, current), person, current, Date.now())) return;
  throw new HttpProblem(404, "not_found", "There is no such approval, or it is not yours to see.");
}
