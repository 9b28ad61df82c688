import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type Browser, chromium } from "playwright-core";
import { createElement as h } from "react";
import { renderToStaticMarkup } from "react-dom/server";
import { Message } from "slack-blocks-to-jsx";
import { programs } from "./needs.ts";
import { type Cast, defaultCast } from "./slack/cast.ts";
import { formatDate } from "./slack/mrkdwn.ts";
import { blocksOf, type Surface } from "./slack/reading.ts";
import type { Wire } from "./slack/wire.ts";

const PHONE_WIDTH = 390;
const LOGO = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 36 36"><rect width="36" height="36" rx="8" fill="#1d3557"/><path d="M14 11v14M22 11v14" stroke="#fff" stroke-width="4"/></svg>',
)}`;

const PAGE_STYLE = `
  body { margin: 0; background: #fff; color: #1d1c1d; font: 15px Lato, sans-serif; }
  main { padding: 12px; }
  main #slack_blocks_to_jsx :is(section, div, button) { font-family: Lato, sans-serif !important; }
  main #slack_blocks_to_jsx p:empty { display: none !important; }
  main #slack_blocks_to_jsx :is(pre, code) { word-break: normal !important; overflow-wrap: anywhere; }
  header, footer { display: flex; gap: 8px; padding: 14px 12px; border: solid #ddd; border-width: 0 0 1px; }
  header { font-size: 20px; font-weight: 900; }
  footer { justify-content: flex-end; border-width: 1px 0 0; }
  footer span { padding: 8px 14px; border: 1px solid #bbb; border-radius: 6px; font-weight: 700; }
  footer .submit { border-color: #007a5a; background: #007a5a; color: #fff; }
`;

interface ShotOptions {
  /** In CSS pixels. Default: a phone's. */
  width?: number;
  /** From `openBrowser`, to share among several shots. */
  browser?: Browser;
  /** Where names come from: a running stand-in, or by default the default cast. */
  cast?: Cast;
  /** The time beside the app's name. */
  time?: Date;
}

export function openBrowser(): Promise<Browser> {
  if (!programs.chromium) throw new Error("Screenshots need Chromium on the PATH.");
  return chromium.launch({
    executablePath: programs.chromium,
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });
}

/**
 * Draws blocks, a message or a view to a PNG file. This is not Slack's own renderer: trust it for layout, and ask the
 * stand-in's `textOf`, `pingsOf` and `linksOf` about escaping.
 */
export async function screenshot(surface: Surface, path: string, options: ShotOptions = {}) {
  const html = toHtml(surface, options);
  const browser = options.browser ?? (await openBrowser());
  try {
    const viewport = { width: options.width ?? PHONE_WIDTH, height: 1 };
    const page = await browser.newPage({ viewport, deviceScaleFactor: 2, offline: true });
    try {
      await page.route("**", (route) => route.abort());
      await page.setContent(html);
      await page.screenshot({ path, fullPage: true });
    } finally {
      await page.close();
    }
  } finally {
    if (!options.browser) await browser.close();
  }
}

function toHtml(surface: Surface, { cast = defaultCast(), time }: ShotOptions) {
  const named = <T>(records: Record<string, T>, name: (record: T) => string) =>
    Object.entries(records).map(([id, record]) => ({ id, name: name(record) }));
  const blocks = blocksOf(surface).length === 0 && surface.text ? [textBlock(surface.text)] : blocksOf(surface);
  const message = h(Message, {
    blocks: JSON.parse(JSON.stringify(blocks), forRenderer),
    name: "Holdpoint",
    logo: LOGO,
    time,
    theme: "light",
    withoutWrapper: ["modal", "home"].includes(surface.type),
    data: {
      users: named(cast.users, (user) => user.name),
      channels: named(cast.channels, (channel) => channel.name),
      user_groups: named(cast.usergroups, (group) => group.handle),
    },
    hooks: { date: ({ timestamp, format }) => formatDate(Number(timestamp), format) },
  });
  const isModal = surface.type === "modal";
  const submit = surface.submit && h("span", { className: "submit" }, surface.submit.text);
  const body = h(
    "body",
    null,
    isModal && h("header", null, surface.title.text),
    h("main", null, message),
    isModal && h("footer", null, h("span", null, surface.close?.text ?? (submit ? "Cancel" : "Close")), submit),
  );
  const css = readFileSync(createRequire(import.meta.url).resolve("slack-blocks-to-jsx/dist/style.css"), "utf8");
  const markup = renderToStaticMarkup(body)
    .replace(/\ue000(\w+)\ue001/g, "&$1;")
    .replace(/↵ Please &#x27;enter&#x27; to submit/g, "");
  return `<!doctype html><meta charset="utf-8"><style>${css}${PAGE_STYLE}</style>${markup}`;
}

function textBlock(text: string) {
  return { type: "section", text: { type: "mrkdwn", text } };
}

/** Bends one object of Block Kit so that the renderer draws it as Slack would. */
function forRenderer(_key: string, node: Wire): Wire {
  switch (node?.type) {
    case "mrkdwn":
      // It takes `verbatim` to mean "no formatting", and decodes only some entities.
      return { type: "mrkdwn", text: node.text.replace(/&(amp|lt|gt);/g, "\ue000$1\ue001") };
    case "rich_text": {
      // It numbers on from the list before and adds `offset` as well. An empty section makes it start afresh.
      const reset = { type: "rich_text_section", elements: [] };
      return { ...node, elements: node.elements.flatMap((part: Wire) => (part.offset ? [reset, part] : [part])) };
    }
    case "plain_text_input":
      return { multiline: false, ...node };
    case "static_select":
      // It shows a choice only once its scripts have run.
      return { ...node, placeholder: node.initial_option?.text ?? node.placeholder };
    default:
      return node;
  }
}
