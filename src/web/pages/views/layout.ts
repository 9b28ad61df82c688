import { html } from "hono/html";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { Html, NavigationSection, Page, PageRequest } from "../request/page-request.ts";
import { versionWithPause } from "../request/wait-for-change.ts";
import { renderPauseBanner } from "./pause-banner.ts";

export interface LayoutPaths {
  /** The path of the base of links. */
  root: string;
  assets: string;
  /** This page's own path. */
  here: string;
}

export function renderLayout(
  { title, section, body, live }: Page,
  { root, assets, here }: LayoutPaths,
  request?: PageRequest,
): Html {
  const watch =
    live &&
    html`data-path="${live.path}" data-changes="${live.changes}" data-version="${versionWithPause(live.version, request?.pause)}"`;
  return html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="light dark">
    <title>${oneLine(title, 80)} · Holdpoint</title>
    <base href="${root}">
    <link rel="icon" href="${assets}/icon.svg">
    <link rel="stylesheet" href="${assets}/style.css">
    <script type="module" src="${assets}/main.js"></script>
  </head>
  <body class="${!request && "signed-out"}">
    <header class="top">
      ${request && html`<a class="skip button" href="./${here}#main">Skip to the content</a>`}
      <a class="brand" href="./"><img src="${assets}/icon.svg" alt="" width="26" height="26">Holdpoint</a>
      ${request && renderNavigation(request, section)}
    </header>
    <main id="main" class="stack" tabindex="-1" ${watch}>${request && renderPauseBanner(request, section)}${body}</main>
    <div id="announcer" class="unseen" role="status"></div>
    <div id="offline" role="status"></div>
  </body>
</html>`;
}

function renderNavigation({ person, isAdmin, policy }: PageRequest, current: NavigationSection | undefined): Html {
  const offersStanding = policy.rules.some(({ gate }) => gate.standing);
  const link = (section: NavigationSection, text: string, href: string = section): Html =>
    html`<a href="${href}" aria-current="${section === current ? "page" : "false"}">${text}</a>`;
  return html`<nav class="sections" aria-label="Sections">
      ${link("inbox", "Inbox", "./")}${link("runs", "Runs")}${offersStanding && link("standing", "Standing")}${link("audit", "Audit")}${isAdmin && [link("keys", "API keys"), link("admin", "Admin")]}
    </nav>
    <nav class="you" aria-label="Your account">${link("account", escapeInvisible(person.name))}</nav>`;
}
