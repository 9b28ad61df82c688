import { html } from "hono/html";
import { formatTime, isoTime } from "../../../shared/base/text/time.ts";
import { labelWithCount, type TextBlock } from "../../../shared/views/text-blocks.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
import { renderSample } from "./sample.ts";
import { codeCell, renderTable, textCell } from "./table.ts";

export type Tone = "good" | "bad" | "wait" | "plain";

/** A label and its value. One with no value is left out. */
export type DefinitionRow = [label: string, value: Html | string | undefined | null | false];

const DIFF_LINES: Record<string, string> = { "+": "added", "-": "removed", "@": "hunk" };

export function badge(text: string, tone: Tone = "plain"): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** In UTC, until the script has put it in the reader's terms: as a distance from now, or by their clock. */
export function timeElement(at: number | string, style: "relative" | "clock" | "full" = "relative"): Html {
  const ms = new Date(at).getTime();
  return html`<time datetime="${isoTime(ms)}" data-style="${style}">${formatTime(ms)}</time>`;
}

export function postForm({ csrf }: PageRequest, action: string, content: Html, className = ""): Html {
  return html`<form method="post" action="${action}" class="${className}">${hiddenInput("csrf", csrf)}${content}</form>`;
}

export function hiddenInput(name: string, value: string | number): Html {
  return html`<input type="hidden" name="${name}" value="${value}">`;
}

/** Why a form did not count. It takes the focus, so that it is read out and scrolled to. */
export function problemNote(problem: string | undefined): Html | undefined {
  return problem ? html`<p class="note bad" role="alert" tabindex="-1" autofocus>${problem}</p>` : undefined;
}

/** A step that cannot be undone takes a second click. */
export function confirmButton(label: string, question: string, form: Html): Html {
  return html`<details class="confirm"><summary>${label}</summary><p>${question}</p>${form}</details>`;
}

export function definitionList(list: DefinitionRow[], className = ""): Html {
  const each = list.map(([label, value]) => value && html`<div><dt>${label}</dt><dd>${value}</dd></div>`);
  return html`<dl class="rows ${className}">${each}</dl>`;
}

/** Text exactly as it is. It wraps and never scrolls, so that none of it can lie out of sight. */
export function renderCodeBlock(text: string, diff = false): Html {
  const line = (each: string): Html => html`<span class="${DIFF_LINES[each[0] ?? ""]}">${each}\n</span>`;
  return html`<pre class="${diff && "diff"}"><code>${diff ? text.split("\n").map(line) : text}</code></pre>`;
}

export function renderTextBlocks(list: TextBlock[]): Html {
  const each = list.map((textBlock) => {
    const { label, text, block, diff, table, sample, note } = textBlock;
    const noted = note && html`<p class="meta">${note}</p>`;
    if (!block) return html`<div><dt>${label}</dt><dd><code>${text}</code>${noted}</dd></div>`;
    const content = sample ? renderSample(sample) : table ? renderRowTable(table) : renderCodeBlock(text, diff);
    return html`<div class="block"><dt>${labelWithCount(textBlock)}</dt><dd>${noted}${content}</dd></div>`;
  });
  return html`<dl class="rows">${each}</dl>`;
}

/** What a server says of its tool. */
export function renderToolWords({ label, text }: TextBlock): Html {
  return html`<div><p class="meta">${label}:</p><blockquote>${text}</blockquote></div>`;
}

function renderRowTable({ columns, rows }: NonNullable<TextBlock["table"]>): Html {
  return renderTable(
    columns.map(textCell),
    rows.map((row) => row.map(codeCell)),
    "records",
  );
}

export function tabs(label: string, list: [text: string, href: string, current: boolean][]): Html {
  const each = list.map(
    ([text, href, current]) => html`<a href="${href}" aria-current="${current ? "page" : "false"}">${text}</a>`,
  );
  return html`<nav class="tabs" aria-label="${label}">${each}</nav>`;
}

/** Links to the first and the next page of what `query` lists at `path`. */
export function pager(path: string, query: URLSearchParams, next: string | undefined, label = "Older"): Html {
  const from = (after?: string): string => {
    const kept = [...query].filter(([name]) => name !== "after");
    return `${path}?${new URLSearchParams(after ? [...kept, ["after", after]] : kept)}`;
  };
  return html`<div class="actions pager">${query.has("after") && html`<a class="button" href="${from()}">Newest</a>`}${
    next && html`<a class="button" href="${from(next)}" rel="next">${label}</a>`
  }</div>`;
}

export function emptyState(heading: string, words: string): Html {
  return html`<div class="card empty"><h2>${heading}</h2><p>${words}</p></div>`;
}

/** A part of a live page, which is replaced when its `key` has changed. What people type elsewhere is left alone. */
export function liveRegion(id: string, key: string | number, content: Html): Html {
  return html`<div id="${id}" class="stack" data-key="${key}">${content}</div>`;
}

export function countWithNoun(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString("en")} ${amount === 1 ? noun : plural}`;
}
