import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { messageBlocks, view as viewSchema } from "./block-schemas.ts";
import { Refusal, type Wire } from "./wire.ts";

/** Slack publishes no figure; posts are reported to fail a little above this one. */
const MAX_BLOCKS_JSON = 13_000;
const MAX_TEXT = 4000;
const MAX_VIEW_BYTES = 250_000;

/** Every reason for which Slack would refuse or cut the message, each led by Slack's error. Empty if there is none. */
export function validateMessage(message: { text?: unknown; blocks?: unknown }): string[] {
  return messageRefusals(message).map((refusal) => refusal.message);
}

/** As `validateMessage`, for a modal or the Home tab. */
export function validateView(view: unknown): string[] {
  return viewRefusals(view).map((refusal) => refusal.message);
}

export function messageRefusals({ text = "", blocks = [] }: Wire): Refusal[] {
  if (typeof text !== "string") return [new Refusal("invalid_arguments", "text must be a string")];
  if (!Array.isArray(blocks)) return [new Refusal("invalid_blocks_format", "blocks must be a JSON array")];
  const faults = shapeFaults(messageBlocks, blocks, "/blocks");
  if (faults.length === 0) faults.push(...blockFaults(blocks));
  const refusals = faults.map((fault) => new Refusal("invalid_blocks", fault));
  const size = JSON.stringify(blocks).length;
  if (size > MAX_BLOCKS_JSON)
    refusals.push(new Refusal("msg_blocks_too_long", `blocks take ${size} characters of ${MAX_BLOCKS_JSON}`));
  if (text.length > MAX_TEXT)
    refusals.push(new Refusal("msg_too_long", `text has ${text.length} characters of ${MAX_TEXT}`));
  if (!text && blocks.length === 0) refusals.push(new Refusal("no_text", "a message needs text or blocks"));
  return refusals;
}

export function viewRefusals(view: Wire): Refusal[] {
  const faults = shapeFaults(viewSchema, view, "/view");
  if (faults.length === 0) {
    const has = (type: string) => view.blocks.some((block: Wire) => block.type === type);
    faults.push(...blockFaults(view.blocks));
    if (view.type === "modal" && has("input") && !view.submit) faults.push("a modal with input blocks needs submit");
    for (const type of ["markdown", "table"].filter(has)) faults.push(`${type} blocks are for messages only`);
  }
  const refusals = faults.map((fault) => new Refusal("invalid_arguments", fault));
  const size = Buffer.byteLength(JSON.stringify(view) ?? "");
  if (size > MAX_VIEW_BYTES) refusals.push(new Refusal("view_too_large", `${size} bytes of ${MAX_VIEW_BYTES}`));
  return refusals;
}

/** Throws the first refusal, naming the faults of all. */
export function refuseAny(refusals: Refusal[]) {
  if (refusals[0]) throw new Refusal(refusals[0].code, refusals.map(({ fault }) => fault).join("; "));
}

/** The buttons, menus and fields of one block. */
export function controlsOf(block: Wire): Wire[] {
  const elements = block.type === "actions" ? block.elements : [block.accessory ?? block.element];
  return elements.filter((element: Wire) => element && element.type !== "image");
}

export function optionsOf(control: Wire): Wire[] {
  return control.options ?? control.option_groups?.flatMap((group: Wire) => group.options) ?? [];
}

export function initialOptionsOf(control: Wire): Wire[] {
  return control.initial_options ?? (control.initial_option ? [control.initial_option] : []);
}

function shapeFaults(schema: z.ZodType, value: unknown, root: string): string[] {
  const issues = schema.safeParse(value).error?.issues ?? [];
  return issues.map((issue) => `${issue.message} [${[root, ...issue.path].join("/")}]`);
}

function repeated(ids: (string | undefined)[]) {
  return ids.filter((id, index) => id !== undefined && ids.indexOf(id) !== index);
}

function blockFaults(blocks: Wire[]): string[] {
  const controls = blocks.flatMap(controlsOf);
  const markdown = blocks.flatMap((block) => (block.type === "markdown" ? [block.text] : [])).join("");
  return [
    ...repeated(blocks.map((block) => block.block_id)).map((id) => `block_id "${id}" is used twice`),
    ...blocks
      .flatMap((block) => repeated(controlsOf(block).map((control) => control.action_id)))
      .map((id) => `action_id "${id}" is used twice in one block`),
    ...controls.flatMap(controlFaults),
    ...(blocks.filter((block) => block.type === "table").length > 1 ? ["only_one_table_allowed"] : []),
    ...(controls.filter((control) => control.focus_on_load).length > 1 ? ["two elements have focus_on_load"] : []),
    ...(markdown.length > 12_000 ? ["markdown blocks hold more than 12000 characters together"] : []),
  ];
}

function controlFaults(control: Wire): string[] {
  const offered = (initial: Wire) => optionsOf(control).some((option) => isDeepStrictEqual(option, initial));
  return [
    control.type.endsWith("static_select") &&
      !control.options === !control.option_groups &&
      "needs either options or option_groups",
    !initialOptionsOf(control).every(offered) && "has an initial option that is not exactly one of its options",
    control.min_length > control.max_length && "has a min_length above its max_length",
    control.initial_value?.length > control.max_length && "has an initial_value longer than its max_length",
  ].flatMap((fault) => (fault ? [`${control.type} "${control.action_id}" ${fault}`] : []));
}
