import { controlsOf, initialOptionsOf, optionsOf } from "./block-kit.ts";
import { type Cast, defaultCast } from "./cast.ts";
import { type Reading, readMrkdwn } from "./mrkdwn.ts";
import type { Wire } from "./wire.ts";

/** A message, a view, or bare blocks. */
export type Surface = Wire;

/** What a person would read, a line or more for each block. Buttons appear as `[Label]`. */
export function textOf(surface: Surface, cast: Cast = defaultCast()): string {
  return read(surface, cast).text;
}

/** The labels of the buttons in the blocks, in order. A modal's own submit and close are not among them. */
export function buttonsOf(surface: Surface): string[] {
  return blocksOf(surface)
    .flatMap(controlsOf)
    .flatMap((control) => (control.type === "button" ? [control.text.text] : []));
}

/** Who is mentioned in a way that notifies: ids of users and user groups, and `@here`, `@channel` or `@everyone`. */
export function pingsOf(surface: Surface, cast: Cast = defaultCast()): string[] {
  return [...new Set(read(surface, cast).pings)];
}

/** Everything that opens an address, with the words that stand for it. */
export function linksOf(surface: Surface, cast: Cast = defaultCast()): Reading["links"] {
  return [...new Map(read(surface, cast).links.map((link) => [JSON.stringify(link), link])).values()];
}

export function blocksOf(surface: Surface): Wire[] {
  if (!surface) throw new Error("There is no such message or view.");
  return Array.isArray(surface) ? surface : (surface.blocks ?? []);
}

function read(surface: Surface, cast: Cast): Reading {
  const blocks = blocksOf(surface);
  const pings: string[] = [];
  const links: Reading["links"] = [];
  const mrkdwn = (source: string, bare = { links: false, names: false }) => {
    const reading = readMrkdwn(source, cast, bare);
    pings.push(...reading.pings);
    links.push(...reading.links);
    return reading.text;
  };
  const link = (url: string | undefined, label: string) => {
    if (url) links.push({ url, label });
    return label;
  };
  const all = (nodes: Wire[], separator: string) => nodes.filter(Boolean).map(show).filter(Boolean).join(separator);

  function show(node: Wire): string {
    switch (node.type) {
      case "plain_text":
      case "raw_text":
      case "text":
        return node.text;
      case "mrkdwn":
        return mrkdwn(node.text, { links: !node.verbatim, names: !node.verbatim });
      case "markdown":
        return mrkdwn(node.text.replace(/!?\[([^\]]*)\]\(([^)\s]+)\)/g, "<$2|$1>"), { links: true, names: true });
      case "link":
        return link(node.url, node.text ?? node.url);
      case "user":
        return mrkdwn(`<@${node.user_id}>`);
      case "usergroup":
        return mrkdwn(`<!subteam^${node.usergroup_id}>`);
      case "channel":
        return mrkdwn(`<#${node.channel_id}>`);
      case "broadcast":
        return mrkdwn(`<!${node.range}>`);
      case "date":
        return link(node.url, mrkdwn(`<!date^${node.timestamp}^${node.format}>`));
      case "emoji":
        return `:${node.name}:`;
      case "image":
        return node.alt_text;
      case "button":
        return `[${link(node.url, node.text.text)}]`;
      case "divider":
        return "---";
      case "header":
      case "section":
        return all([node.text, ...(node.fields ?? []), node.accessory], "\n");
      case "input":
        return all([node.label, node.element, node.hint], "\n") + errorOf(node);
      case "context":
      case "actions":
        return all(node.elements, " ");
      case "table":
        return node.rows.map((row: Wire[]) => all(row, " | ")).join("\n");
      case "rich_text":
        return all(node.elements, "\n");
      case "rich_text_section":
      case "rich_text_quote":
      case "rich_text_preformatted":
        return all(node.elements, "");
      case "rich_text_list":
        return node.elements.map((item: Wire, index: number) => marker(node, index) + show(item)).join("\n");
      default:
        return showControl(node);
    }
  }

  function showControl(control: Wire): string {
    for (const option of optionsOf(control)) link(option.url, option.text.text);
    const open = ["radio_buttons", "checkboxes"].includes(control.type);
    const shown = open ? optionsOf(control) : initialOptionsOf(control);
    const labels = shown.flatMap((option) => [option.text, option.description]);
    return control.initial_value || all(labels, "\n") || all([control.placeholder], "");
  }

  function errorOf(block: Wire) {
    const error = surface.errors?.[block.label.text];
    return error ? `\n${error}` : "";
  }

  // Beside blocks, the top-level text is shown only in notifications, but its mentions still notify.
  const fallback = mrkdwn(surface.text ?? "", { links: true, names: Boolean(surface.link_names) });
  const text = all([surface.title, ...blocks], "\n");
  return { text: blocks.length > 0 || surface.title ? text : fallback, pings, links };
}

function marker(list: Wire, index: number) {
  return "  ".repeat(list.indent ?? 0) + (list.style === "ordered" ? `${(list.offset ?? 0) + index + 1}. ` : "• ");
}
