import { html } from "hono/html";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { visible } from "../../../shared/base/text/visible.ts";
import type { Html, Page, Section, Visit } from "../request/page-request.ts";

export interface Frame {
  /** The path of the base of links. */
  root: string;
  assets: string;
  /** This page's own path. */
  here: string;
}

export function layout({ title, section, body, live }: Page, { root, assets, here }: Frame, visit?: Visit): Html {
  const watch = live && html`data-path="${live.path}" data-changes="${live.changes}" data-version="${live.version}"`;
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
  <body class="${!visit && "threshold"}">
    <header class="top">
      ${visit && html`<a class="skip button" href="./${here}#main">Skip to the content</a>`}
      <a class="brand" href="./"><img src="${assets}/icon.svg" alt="" width="26" height="26">Holdpoint</a>
      ${visit && navigation(visit, section)}
    </header>
    <main id="main" class="stack" tabindex="-1" ${watch}>${body}</main>
    <div id="announcer" class="unseen" role="status"></div>
    <div id="offline" role="status"></div>
  </body>
</html>`;
}

function navigation({ person, isAdmin }: Visit, current: Section | undefined): Html {
  const link = (section: Section, text: string, href: string = section): Html =>
    html`<a href="${href}" aria-current="${section === current ? "page" : "false"}">${text}</a>`;
  return html`<nav class="sections" aria-label="Sections">
      ${link("inbox", "Inbox", "./")}${link("runs", "Runs")}${link("audit", "Audit")}${isAdmin && link("keys", "API keys")}
    </nav>
    <nav class="you" aria-label="Your account">${link("account", visible(person.name))}</nav>`;
}
