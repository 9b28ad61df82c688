import { html } from "hono/html";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { BatchCall, BatchContent } from "../../../shared/views/batch-content.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
import { badge, renderTextBlocks, renderToolWords, type Tone } from "./components.ts";
import { renderEffect } from "./effect.ts";

const STATUS_TONES: Partial<Record<string, Tone>> = { done: "good", failed: "bad", unknown: "bad", waiting: "wait" };

/** Each call with its arguments. The rest of it is folded away, unless the call is a risky one. */
export function renderBatch({ calls, undo }: BatchContent, isSettled: boolean): Html {
  return html`<ol class="card calls" aria-label="The calls">${calls.map((call) => renderCall(call, isSettled))}</ol>
    ${undo && html`<p class="note plain words">${undo}</p>`}`;
}

function renderCall(call: BatchCall, isSettled: boolean): Html {
  const { id, number, title, summary, risks, status, subject, preview, effect, facts } = call;
  const factRows = facts.flatMap(({ label, value }): [string, string][] =>
    typeof value === "string" ? [[label, value]] : [],
  );
  const rest = effect
    ? renderEffect({ id, preview, subject: [] }, { ...effect, undo: undefined }, factRows)
    : renderTextBlocks(preview);
  const hasMore = preview.length + factRows.length + (effect?.outline.length ?? 0) > 0;
  return html`<li class="stack">
    <p><strong class="words">${number}. ${title}</strong> ${status && badge(status.text.slice(0, -1), STATUS_TONES[status.type])}
      ${isSettled && html`<a class="meta" href="approvals/${id}/receipt">Receipt</a>`}</p>
    ${summary && html`<p class="words">${summary}</p>`}
    ${risks.map((text) => html`<p class="note wait words">${text}</p>`)}
    ${call.tool && renderToolWords(call.tool)}
    ${subject.length > 0 && renderTextBlocks(subject)}
    ${hasMore && html`<details id="call-${number}" ${risks.length > 0 && !isSettled && "open"}><summary>What it changes</summary><div class="stack">${rest}</div></details>`}
  </li>`;
}

/** A checkbox for each call, folded away until someone wants to choose. With a passkey, each has what is signed for it. */
export function renderChooseFields(
  { form }: PageRequest,
  { batch }: ApprovalView,
  challenges: string[] | undefined,
  buttons: Html,
): Html | undefined {
  if (!batch) return undefined;
  const isAgain = form.get("do") === "choose";
  const ticked = form.getAll("call");
  const choices = batch.calls.map(({ number, title, risks }, at) => {
    const isTicked = !isAgain || ticked.includes(String(at));
    return html`<label class="choice"><input type="checkbox" name="call" value="${at}" data-challenge="${challenges?.[at]}" ${isTicked && "checked"}><span class="words">${number}. ${risks.length > 0 && "⚠ "}${title}</span></label>`;
  });
  return html`<details id="choose" class="choose" ${isAgain && "open"}><summary>Choose…</summary><div class="stack">
    <fieldset><legend>Untick the calls that must not run</legend>${choices}</fieldset>
    <div class="actions">${buttons}</div>
  </div></details>`;
}
