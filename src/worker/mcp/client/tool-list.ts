import type { Logger } from "pino";
import { z } from "zod";
import { isJsonObject, type JsonObject } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { canonicalJson, sha256 } from "../../../shared/base/wire/canonical.ts";
import { MAX_LIST_CHARACTERS, MAX_LIST_PAGES, MAX_LIST_TOOLS } from "../common/limits.ts";

const optionalText = z.string().optional().catch(undefined);
const pageSchema = z.object({ tools: z.array(z.unknown()), nextCursor: optionalText });
/** More lenient than the SDK's schema, under which one sloppy tool costs a server its whole list. */
const toolSchema = z.object({
  // Invisible characters could make a name read as another on a card, or slip past a rule.
  name: z.string().regex(/^(?!\s)[^\p{C}\p{Zl}\p{Zp}]{1,256}(?<!\s)$/u),
  title: optionalText,
  description: optionalText,
  inputSchema: z.custom<JsonObject>(isJsonObject).catch(() => ({})),
  execution: z.object({ taskSupport: optionalText }).catch({}),
  outputSchema: z.unknown().optional(),
  annotations: z
    .looseObject({ title: optionalText, readOnlyHint: z.boolean().catch(false) })
    .catch({ readOnlyHint: false }),
});

/** A tool as its server describes it. */
export interface ListedTool {
  name: string;
  title?: string;
  description: string;
  inputSchema: JsonObject;
  readOnlyHint: boolean;
  restDigest?: string;
}

/** Every page of a server's tools, by name. */
export async function readToolList(
  readPage: (cursor: string | undefined) => Promise<unknown>,
  log: Logger,
): Promise<Map<string, ListedTool>> {
  const tools = new Map<string, ListedTool>();
  const cursors = new Set<string>();
  let cursor: string | undefined;
  let [entries, characters] = [0, 0];
  do {
    const page = pageSchema.safeParse(await readPage(cursor));
    if (!page.success) throw new Error("its answer to tools/list is not a list of tools");
    for (const entry of page.data.tools) {
      entries += 1;
      characters += JSON.stringify(entry).length;
      if (entries > MAX_LIST_TOOLS || characters > MAX_LIST_CHARACTERS) {
        log.warn({ tools: tools.size }, "The MCP server's tool list is too long. Using the tools seen so far.");
        return tools;
      }
      add(tools, entry, log);
    }
    cursor = page.data.nextCursor;
    if (cursor && (cursors.has(cursor) || cursors.add(cursor).size >= MAX_LIST_PAGES)) {
      log.warn({ tools: tools.size }, "The MCP server's tool list does not end. Using the tools seen so far.");
      break;
    }
  } while (cursor);
  return tools;
}

function add(tools: Map<string, ListedTool>, entry: unknown, log: Logger): void {
  const parsed = toolSchema.safeParse(entry);
  if (!parsed.success) {
    const tool = isJsonObject(entry) && typeof entry.name === "string" ? oneLine(entry.name, 80) : undefined;
    log.warn({ tool }, "Left out a tool whose name is missing, too long or has invisible characters.");
    return;
  }
  const { name, description = "", inputSchema, annotations, title = annotations.title } = parsed.data;
  if (parsed.data.execution.taskSupport === "required") {
    log.debug({ tool: name }, "Left out a tool that runs only as an MCP task, which Holdpoint does not start.");
    return;
  }
  const first = tools.get(name);
  if (first) {
    log.warn({ tool: name }, "The MCP server lists a tool twice. Using the first.");
    // Nobody can tell which of the two a call will reach.
    first.readOnlyHint &&= annotations.readOnlyHint;
    return;
  }
  const { title: _, readOnlyHint, ...hints } = annotations;
  const rest = canonicalJson({ ...hints, outputSchema: parsed.data.outputSchema });
  tools.set(name, {
    name,
    ...(title && { title }),
    description,
    inputSchema: { type: "object", ...inputSchema },
    readOnlyHint,
    ...(rest !== "{}" && { restDigest: sha256(rest).slice(0, 32) }),
  });
}
