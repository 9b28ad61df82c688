import { z } from "zod";

// The part of Block Kit that the stand-in knows. Anything else is refused, so that nothing passes unchecked.

const object = z.strictObject;
const flag = z.boolean().optional();
const id = z.string().min(1).max(255).optional();
const url = z.string().max(3000).refine(URL.canParse, "must be a URL");
const words = (max: number) =>
  z
    .string()
    .min(1)
    .max(max)
    .refine((text) => !/\p{Cs}/u.test(text), "holds half of a surrogate pair");
const type = z.literal;
const oneOf = <T extends Parameters<typeof z.discriminatedUnion>[1]>(...kinds: T) =>
  z.discriminatedUnion("type", kinds);

const plain = (max: number) => object({ type: type("plain_text"), text: words(max), emoji: flag });
const mrkdwn = (max: number) => object({ type: type("mrkdwn"), text: words(max), verbatim: flag });
const text = (max: number) => oneOf(plain(max), mrkdwn(max));
const colour = z.enum(["primary", "danger"]).optional();

const confirm = object({ title: plain(100), text: text(300), confirm: plain(30), deny: plain(30), style: colour });
const option = object({ text: plain(75), value: words(75), description: plain(75).optional() });
const richOption = option.extend({ text: text(75), description: text(75).optional() });
const options = <T extends z.ZodType<{ value: string }>>(kind: T, max: number) =>
  z
    .array(kind)
    .min(1)
    .max(max)
    .refine((all) => new Set(all.map(({ value }) => value)).size === all.length, "two options have one value");

const control = { action_id: id, confirm: confirm.optional() };
const choice = { ...control, focus_on_load: flag };
const menu = { ...choice, placeholder: plain(150).optional() };
const staticMenu = {
  ...menu,
  options: options(option, 100).optional(),
  option_groups: z
    .array(object({ label: plain(75), options: options(option, 100) }))
    .min(1)
    .max(100)
    .optional(),
};
const field = {
  action_id: id,
  focus_on_load: flag,
  placeholder: plain(150).optional(),
  initial_value: z.string().max(3000).optional(),
  dispatch_action_config: object({
    trigger_actions_on: z.array(z.enum(["on_enter_pressed", "on_character_entered"])),
  }).optional(),
};

const button = object({
  type: type("button"),
  ...control,
  text: plain(75),
  value: words(2000).optional(),
  url: url.optional(),
  style: colour,
  accessibility_label: words(75).optional(),
});
const overflow = object({
  type: type("overflow"),
  ...control,
  options: options(option.extend({ url: url.optional() }), 5),
});
const choices = [
  object({ type: type("static_select"), ...staticMenu, initial_option: option.optional() }),
  object({
    type: type("radio_buttons"),
    ...choice,
    options: options(richOption, 10),
    initial_option: richOption.optional(),
  }),
  object({
    type: type("checkboxes"),
    ...choice,
    options: options(richOption, 10),
    initial_options: options(richOption, 10).optional(),
  }),
] as const;
const multiSelect = object({
  type: type("multi_static_select"),
  ...staticMenu,
  initial_options: options(option, 100).optional(),
  max_selected_items: z.int().min(1).optional(),
});
const fields = [
  object({
    type: type("plain_text_input"),
    ...field,
    multiline: flag,
    min_length: z.int().min(0).max(3000).optional(),
    max_length: z.int().min(1).max(3000).optional(),
  }),
  object({
    type: type("number_input"),
    ...field,
    is_decimal_allowed: z.boolean(),
    min_value: z.string().optional(),
    max_value: z.string().optional(),
  }),
  object({ type: type("email_text_input"), ...field }),
  object({ type: type("url_text_input"), ...field }),
] as const;
const image = object({ type: type("image"), image_url: url, alt_text: words(2000) });

const style = object({ bold: flag, italic: flag, strike: flag, code: flag, underline: flag }).optional();
const border = z.literal([0, 1]).optional();
const richWords = object({ type: type("text"), text: words(Number.MAX_SAFE_INTEGER), style });
const richLink = object({ type: type("link"), url, text: words(3000).optional(), unsafe: flag, style });
const inline = z
  .array(
    oneOf(
      richWords,
      richLink,
      object({ type: type("user"), user_id: z.string().regex(/^[UW][A-Z0-9]+$/), style }),
      object({ type: type("usergroup"), usergroup_id: z.string().regex(/^S[A-Z0-9]+$/), style }),
      object({ type: type("channel"), channel_id: z.string().regex(/^[CGD][A-Z0-9]+$/), style }),
      object({ type: type("broadcast"), range: z.enum(["here", "channel", "everyone"]), style }),
      object({ type: type("emoji"), name: words(100), unicode: z.string().optional(), style }),
      object({
        type: type("date"),
        // In seconds: a time in milliseconds is the usual mistake.
        timestamp: z.int().min(0).max(99_999_999_999),
        format: words(3000),
        fallback: words(3000).optional(),
        url: url.optional(),
        style,
      }),
    ),
  )
  .min(1);
const richSection = object({ type: type("rich_text_section"), elements: inline });
const richPart = oneOf(
  richSection,
  object({ type: type("rich_text_quote"), elements: inline, border }),
  object({
    type: type("rich_text_preformatted"),
    elements: z.array(oneOf(richWords, richLink)).min(1),
    language: words(100).optional(),
    border,
  }),
  object({
    type: type("rich_text_list"),
    style: z.enum(["bullet", "ordered"]),
    elements: z.array(richSection).min(1),
    indent: z.int().min(0).max(8).optional(),
    offset: z.int().min(0).optional(),
    border,
  }),
);

const richText = object({ type: type("rich_text"), block_id: id, elements: z.array(richPart).min(1) });
const tableCell = oneOf(object({ type: type("raw_text"), text: words(10_000) }), richText);

const block = oneOf(
  object({
    type: type("section"),
    block_id: id,
    text: text(3000).optional(),
    fields: z.array(text(2000)).min(1).max(10).optional(),
    accessory: oneOf(button, overflow, image, multiSelect, ...choices).optional(),
    expand: flag,
  }).refine((section) => section.text || section.fields, "a section needs text or fields"),
  object({ type: type("header"), block_id: id, text: plain(150) }),
  object({ type: type("divider"), block_id: id }),
  object({
    type: type("context"),
    block_id: id,
    elements: z
      .array(oneOf(plain(3000), mrkdwn(3000), image))
      .min(1)
      .max(10),
  }),
  object({
    type: type("actions"),
    block_id: id,
    elements: z
      .array(oneOf(button, overflow, ...choices))
      .min(1)
      .max(25),
  }),
  object({
    type: type("input"),
    block_id: id,
    label: plain(2000),
    hint: plain(2000).optional(),
    element: oneOf(multiSelect, ...choices, ...fields),
    optional: flag,
    dispatch_action: flag,
  }),
  richText,
  object({
    type: type("table"),
    block_id: id,
    rows: z.array(z.array(tableCell).min(1).max(20)).min(1).max(100),
    column_settings: z
      .array(object({ align: z.enum(["left", "center", "right"]).optional(), is_wrapped: flag }))
      .max(20)
      .optional(),
  }),
  object({ type: type("markdown"), block_id: id, text: words(12_000) }),
  image.extend({ block_id: id, title: plain(2000).optional() }),
);

export const messageBlocks = z.array(block).max(50);

const anyView = {
  blocks: z.array(block).max(100),
  callback_id: z.string().max(255).optional(),
  external_id: id,
  private_metadata: z.string().max(3000).optional(),
};

export const view = oneOf(
  object({ type: type("home"), ...anyView }),
  object({
    type: type("modal"),
    ...anyView,
    title: plain(24),
    submit: plain(24).optional(),
    close: plain(24).optional(),
    clear_on_close: flag,
    notify_on_close: flag,
  }),
);
