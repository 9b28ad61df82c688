import { drawColumns } from "../../shared/base/text/columns.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { ApprovalView } from "../../shared/views/approval-view.ts";
import type { EffectDetails } from "../../shared/views/effect-content.ts";
import { FACTOR_NAMES } from "../../shared/views/factor-labels.ts";
import { labelWithCount, type TextBlock } from "../../shared/views/text-blocks.ts";
import { drawSampleRows } from "./draw-sample.ts";
import type { Colors } from "./terminal.ts";
import { wrapExactly, wrapProse } from "./wrap.ts";

/** All of an approval, uncut. Every row is behind a bar, so that nothing inside can pass for the program's own words. */
export function drawApproval(view: ApprovalView, { colors, width }: { colors: Colors; width: number }): string {
  const { bold, dim, yellow, red } = colors;
  const isHighRisk = view.risk === "high" || view.risk === "critical";
  const heading = [bold(view.heading), ...(view.risk ? [(isHighRisk ? red : dim)(`${view.risk} risk`)] : [])].join(
    dim(" · "),
  );
  const facts = view.facts.map(
    ({ label, value }) => `${label}: ${typeof value === "string" ? value : formatTime(value.time)}`,
  );
  const drawAll = (list: TextBlock[]): string[] =>
    list.flatMap((textBlock) => [
      drawLabelledText(textBlock, colors, width - 4),
      ...(textBlock.note ? [dim(wrapProse(`↳ ${textBlock.note}`, width - 2))] : []),
    ]);
  const notices = [...view.notices.map((text) => yellow(`! ${text}`)), ...drawAll(view.changes)];
  const factLine = facts.length > 0 ? dim(facts.join(" · ")) : "";
  const context = view.context ? `${bold(`${view.context.label}:`)} ${view.context.text}` : "";
  const content = view.effect
    ? [
        [bold(view.title), view.summary, dim(`Asked by ${view.requester}`), context],
        notices,
        drawOutline(view.effect, colors),
        ...drawAll(view.preview.filter(({ repeated }) => !repeated)).map((text) => [text]),
        [...drawAll(view.subject), factLine],
        [view.effect.undo ?? "", ...[...view.effect.notes, ...footnotes(view)].map(dim)],
      ]
    : [
        [bold(view.title), view.summary, ...notices],
        view.tool ? [dim(`${view.tool.label}:`), wrapProse(view.tool.text, width - 4).replace(/^/gm, "  ")] : [],
        view.options.map((option, at) => `${bold(`${at + 1}.`)} ${option}`),
        [...drawAll(view.subject), ...drawAll(view.preview), factLine],
        [view.batch?.undo ?? "", context, ...footnotes(view).map(dim)],
      ];
  const paragraphs = [
    ...content,
    view.votes.map(
      ({ by, choice, comment }) => `${choice === "approve" ? "✓" : "·"} ${by}${comment ? `: “${comment}”` : ""}`,
    ),
  ];
  const body = paragraphs
    .map((lines) => lines.filter(Boolean).join("\n"))
    .filter(Boolean)
    .join("\n\n");
  return [
    `${yellow("╭─")} ${heading}`,
    // A dotted bar marks a row that continues the one above, so that a break is not taken for part of a value.
    ...wrapExactly(body, width - 2).flatMap((rows) =>
      rows.map((row, at) => `${yellow(at === 0 ? "│" : "┆")} ${row}`.trimEnd()),
    ),
    yellow("╰─"),
  ].join("\n");
}

function drawOutline({ outline }: EffectDetails, { bold }: Colors): string[] {
  const named = outline.flatMap(({ name, text }) => (name ? [[bold(name), text]] : []));
  return [...outline.flatMap(({ name, text }) => (name ? [] : text)), ...drawColumns(named)];
}

function drawLabelledText(textBlock: TextBlock, colors: Colors, width: number): string {
  const { label, text, block, diff, sample } = textBlock;
  const { bold, dim, green, red, cyan } = colors;
  if (sample) {
    const lines = [...drawSampleRows(sample, colors, width), ...(sample.note ? [dim(sample.note)] : [])];
    return [bold(labelWithCount(textBlock)), ...lines.map((line) => `  ${line}`)].join("\n");
  }
  if (!block) return `${bold(`${label}:`)} ${cyan(text)}`;
  const paint = (line: string): string =>
    diff ? ({ "+": green, "-": red, "@": dim }[line.charAt(0)] ?? String)(line) : line;
  return [bold(label), ...text.split("\n").map((line) => `  ${paint(line)}`)].join("\n");
}

function footnotes({ marks, rules, requester, expiresAt, settlement, factor, effect }: ApprovalView): string[] {
  const last = [
    ...(effect ? [] : [`Asked by ${requester}`]),
    ...(settlement ? [] : [`Expires ${formatTime(expiresAt)}`]),
  ];
  return [
    ...(marks.redacted || marks.masked ? ["Some values are hidden here. The tool gets the true ones."] : []),
    ...(rules.length > 0 ? [`Policy: ${escapeInvisible(rules.join(", "))}`] : []),
    ...(factor && !settlement ? [`Approving takes your ${FACTOR_NAMES[factor]}.`] : []),
    ...(last.length > 0 ? [last.join(" · ")] : []),
  ];
}

export function drawVerdict(
  { type, verb, by, words }: NonNullable<ApprovalView["settlement"]>,
  colors: Colors,
): string {
  const good = type === "approved" || type === "answered" || type === "happened";
  const who = by.length > 0 ? ` by ${by.join(", ")}` : "";
  return `${(good ? colors.green : colors.yellow)(verb)}${who}.${words && by.length === 0 ? ` ${words}` : ""}`;
}
