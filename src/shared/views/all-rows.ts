import type { Approval } from "../rules/approvals/approval.ts";
import { createApprovalMasker } from "../rules/approvals/mask.ts";
import type { Preview, RowsPart } from "../rules/calls/preview.ts";
import { labelChange } from "./effect-outline.ts";
import { buildSample, findSides, type Sample } from "./row-samples.ts";

const ROWS_ON_SCREEN = 100;

/** The rows that are shown at once: a part of the preview's `rowPages[page]`. */
export interface RowScreen {
  page: number;
  offset: number;
  count: number;
  /** How many rows of the change come before these. */
  skipped: number;
}

export function listRowScreens({ rowPages = [] }: Preview, change: number): RowScreen[] {
  const screens: RowScreen[] = [];
  let skipped = 0;
  for (const [page, stored] of rowPages.entries()) {
    for (let offset = 0; stored.change === change && offset < stored.count; offset += ROWS_ON_SCREEN) {
      const count = Math.min(ROWS_ON_SCREEN, stored.count - offset);
      screens.push({ page, offset, count, skipped });
      skipped += count;
    }
  }
  return screens;
}

/** The rows of a screen, masked as they would be if they were among the approval's samples. */
export function buildScreenSample(
  approval: Approval,
  preview: Preview,
  page: RowsPart[],
  { offset, count }: RowScreen,
): { label: string; sample: Sample } | undefined {
  const parts = page.map((part) => ({ ...part, rows: part.rows.slice(offset, offset + count) }));
  const request = { ...approval.request, preview: { ...preview, parts: [...preview.parts, ...parts] } };
  const masked = createApprovalMasker({ ...approval, request }).preview({ ...preview, parts });
  const at = parts[0]?.change ?? 0;
  const [change, shown] = [preview.effect?.rows[at], masked.effect?.rows[at]];
  const sample = change && buildSample(change, findSides(parts, at), findSides(masked.parts, at));
  return sample && shown && masked.effect && { label: labelChange(shown, masked.effect), sample };
}
