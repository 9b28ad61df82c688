import { html } from "hono/html";
import { formatDuration } from "../../../shared/base/text/duration.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import { LINK_LIFE_MS } from "../../../shared/operations/sessions/sign-in-links.ts";
import type { Person } from "../../../shared/rules/people/person.ts";
import type { HttpProblem } from "../../http/problem.ts";
import type { Html, Page } from "../request/page-request.ts";

const PROBLEM_TITLES: Record<number, string> = {
  403: "Not allowed",
  404: "Not found",
  413: "Too large",
  503: "Not available",
};

export function renderSignInPage({ name, email }: Person): Page {
  return noticePage(
    "Sign in",
    200,
    html`<p>This link signs you in as <strong>${escapeInvisible(name)}</strong>${email && email !== name && ` (${escapeInvisible(email)})`}. It works once.</p>
      <form method="post"><button class="primary wide" autofocus>Sign in</button></form>`,
  );
}

export function renderSignedOutPage(slackCommand: string | undefined, acted: boolean): Page {
  const why = acted
    ? "You are no longer signed in, so nothing was changed. Sign in from another tab, and try again."
    : "Holdpoint has no passwords. You sign in with a link that works once.";
  return noticePage("Sign in to go on", 401, html`<p>${why}</p>${renderSignInHelp(slackCommand)}`);
}

export function renderUsedLinkPage(slackCommand: string | undefined): Page {
  return noticePage(
    "This link no longer works",
    410,
    html`<p>A link works once, and for ${formatDuration(LINK_LIFE_MS)}. If you used it in this browser, <a href="./">go to your inbox</a>. Otherwise, get a new one.</p>
      ${slackCommand && html`<p>If you have no active Slack account, the operator has to make it with <code>--outside-slack</code>.</p>`}
      ${renderSignInHelp(slackCommand)}`,
  );
}

export function renderProblemPage({ status, message }: HttpProblem): Page {
  const content = html`<p>${message}</p><p><a href="./">Go to your inbox</a></p>`;
  return noticePage(PROBLEM_TITLES[status] ?? "That did not work", status, content);
}

function renderSignInHelp(slackCommand: string | undefined): Html {
  return html`<ul class="ways">
    ${slackCommand && html`<li><strong>In Slack,</strong> type <code>${slackCommand} login</code></li>`}
    <li><strong>An operator</strong> can make you one with <code>holdpoint login --for you@example.com</code></li>
    <li><strong>On your own machine,</strong> <code>npm start</code> prints one.</li>
  </ul>`;
}

function noticePage(title: string, status: number, content: Html): Page {
  return { title, status, body: html`<div class="card stack notice"><h1>${title}</h1>${content}</div>` };
}
