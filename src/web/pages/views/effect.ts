import { html } from "hono/html";
import { formatNumber } from "../../../shared/base/text/wording.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { EffectDetails } from "../../../shared/views/effect-content.ts";
import type { OutlineItem } from "../../../shared/views/effect-outline.ts";
import type { Sample } from "../../../shared/views/row-samples.ts";
import { labelWithCount, type TextBlock } from "../../../shared/views/text-blocks.ts";
import type { Html } from "../request/page-request.ts";
import { type DefinitionRow, definitionList, renderCodeBlock, renderTextBlocks } from "./components.ts";
import { renderSample } from "./sample.ts";

const SIGNS = {
  insert: { sign: "+", tone: "good" },
  update: { sign: "~", tone: "wait" },
  delete: { sign: "−", tone: "bad" },
};

/** Each table, then the sample rows, then the SQL or the arguments. */
export function renderEffect(
  view: Pick<ApprovalView, "id" | "preview" | "subject">,
  { outline, undo, notes }: EffectDetails,
  facts: DefinitionRow[],
): Html {
  const { subject } = view;
  const preview = view.preview.filter(({ repeated }) => !repeated);
  const inline = subject.filter(({ block }) => !block);
  const details = html`${inline.length > 0 && renderTextBlocks(inline)}${facts.length > 0 && definitionList(facts)}`;
  return html`${outline.length > 0 && html`<section class="card" aria-label="What it changes"><ul class="outline">${outline.map(renderOutlineItem)}</ul></section>`}
    ${[...preview, ...subject.filter(({ block }) => block)].map((textBlock) => renderSection(view.id, textBlock))}
    ${inline.length + facts.length > 0 && html`<section class="card stack" aria-label="Details">${details}</section>`}
    ${undo && html`<p class="note plain words">${undo}</p>`}
    ${notes.map((note) => html`<p class="meta words">${note}</p>`)}`;
}

function renderOutlineItem({ name, text, action }: OutlineItem): Html {
  const { sign, tone } = SIGNS[action];
  return html`<li><span class="sign ${tone}" aria-hidden="true">${sign}</span><p>${name && html`<strong>${name}</strong> `}<span>${text}</span></p></li>`;
}

function renderSection(id: string, textBlock: TextBlock): Html {
  const { text, diff, sample } = textBlock;
  return html`<section class="card stack">
    <h2>${labelWithCount(textBlock)}</h2>
    ${sample ? renderSample(sample) : renderCodeBlock(text, diff)}
    ${sample && sample.rows.length < sample.total && renderAllRowsLink(id, sample)}
  </section>`;
}

function renderAllRowsLink(id: string, { change, kept, total }: Sample): Html {
  if (!kept)
    return html`<p class="meta">The other rows could not be kept for showing. The approval covers them too.</p>`;
  const text = `See ${kept < total ? "the first" : "all"} ${formatNumber(kept)} rows`;
  return html`<p><a href="approvals/${id}/rows?change=${change}">${text}</a></p>`;
}
