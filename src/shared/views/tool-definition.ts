import { isJsonObject, type Json, type JsonObject, writeJson } from "../base/json.ts";
import { clip, oneLine } from "../base/text/clip.ts";
import { findTextDifferences } from "../base/text/text-differences.ts";
import type { ToolDefinition } from "../base/wire/api.ts";
import type { CallContent } from "./call-content.ts";
import type { TextBlock } from "./text-blocks.ts";

/** Masks text, and spells out what is invisible in it. */
type Show = (text: string) => string;

/** Characters of a server's text. No more than `read` of any one is looked at. */
const MOST = { read: 20_000, title: 100, description: 1500, note: 300, excerpt: 240, lead: 40 };
const MAX_NOTES = 50;
const MAX_CHANGES = 30;

/** A server's text becomes one line, so that it cannot lay out anything that looks like a part of the card. */
function tidy(text: Json | undefined, limit: number, show: Show): string {
  return typeof text === "string" ? oneLine(show(clip(text, MOST.read)), limit) : "";
}

/** The title and the description, without a title that only spells `name` in another way. */
function quoteWords(name: string, words: { title?: Json; description?: Json }, limit: number, show: Show): string {
  const letters = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  const title = tidy(words.title, MOST.title, show);
  const parts = [letters(title) === letters(name) ? "" : title, tidy(words.description, limit, show)].filter(Boolean);
  return parts.length > 0 ? `“${parts.join(" — ")}”` : "";
}

/** What the tool's server says of it, under the tool's real name. */
export function describeTool(tool: string, definition: ToolDefinition, show: Show): TextBlock | undefined {
  const text = quoteWords("", definition, MOST.description, show);
  return text ? { label: `${tidy(tool, 300, show)}, in its server's own words`, text, block: true } : undefined;
}

/** Gives each argument's block what the schema says of it. `keys` are those of the blocks, whose labels stay as they are. */
export function addArgumentNotes(blocks: TextBlock[], keys: string[], schema: JsonObject, show: Show): TextBlock[] {
  return blocks.map((block, at) => {
    const key = keys[at] ?? "";
    const property = at < MAX_NOTES ? readPath(schema, ["properties", key]) : undefined;
    if (!property) return block;
    const { $ref } = property;
    const target = typeof $ref === "string" && $ref.startsWith("#/") && readPath(schema, $ref.split("/").slice(1));
    const words = quoteWords(key, { ...target, ...property }, MOST.note, show);
    return words ? { ...block, note: `Server: ${words}` } : block;
  });
}

function readPath(schema: JsonObject, path: string[]): JsonObject | undefined {
  const step = (value: Json | undefined, key: string): Json | undefined =>
    isJsonObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  const found = path.reduce(step, schema);
  return isJsonObject(found) ? found : undefined;
}

/** In a batch, a server's words are shown with the first call that they are about. */
export function dropRepeatedWords<T extends CallContent>(calls: T[]): T[] {
  const said = new Set<string>();
  const isNew = (...words: unknown[]): boolean => said.size < said.add(writeJson(words)).size;
  return calls.map((call) => ({
    ...call,
    tool: isNew(call.tool) ? call.tool : undefined,
    subject: call.subject.map(({ note, ...block }) =>
      note && isNew(call.title, block.label, note) ? { ...block, note } : block,
    ),
  }));
}

/** Each part of the definition that differs, as it was and as it is. */
export function describeDefinitionChange(before: ToolDefinition, after: ToolDefinition, show: Show): TextBlock[] {
  const [old, now] = [listParts(before), listParts(after)];
  const names = [...new Set([...now.keys(), ...old.keys()])].filter((name) => old.get(name) !== now.get(name));
  const lines = names.slice(0, MAX_CHANGES).flatMap((name) => {
    const sides = [old.get(name), now.get(name)].map((text) => text && show(clip(text, MOST.read)));
    const start = findTextDifferences(sides[0] ?? "", sides[1] ?? "")[0]?.after.start ?? 0;
    const from = start > MOST.excerpt / 2 ? start - MOST.lead : 0;
    const excerpt = (text: string): string => oneLine((from > 0 ? "…" : "") + text.slice(from), MOST.excerpt);
    return sides.flatMap((text, at) => (text ? `${"-+"[at]} ${tidy(name, MOST.title, show)}: ${excerpt(text)}` : []));
  });
  if (names.length > MAX_CHANGES) lines.push(`… and ${names.length - MAX_CHANGES} more changes`);
  const text = lines.join("\n") || "A part that a card does not show, such as an annotation or the output schema";
  return [{ label: "What the server changed in the tool's definition", text, block: true, diff: true }];
}

/** The definition's values as JSON, each under a name such as `arguments.path.type`. */
function listParts({ title, description, read_only, input_schema = {} }: ToolDefinition): Map<string, string> {
  const parts = new Map<string, string>();
  const { properties = {}, ...schema } = input_schema;
  const own = { title: title || undefined, description: description || undefined, "read-only": read_only ?? false };
  const queue = Object.entries<Json | undefined>({ ...own, arguments: properties, schema });
  for (const [name, value] of queue) {
    const entries = isJsonObject(value) ? Object.entries(value) : [];
    for (const [key, inner] of entries) queue.push([`${name}.${key}`, inner]);
    const isEmptyRoot = isJsonObject(value) && !name.includes(".");
    if (entries.length === 0 && value !== undefined && !isEmptyRoot) parts.set(name, writeJson(value));
  }
  return parts;
}
