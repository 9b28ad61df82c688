import { posix } from "node:path";
import pluralize from "pluralize";
import { z } from "zod";
import type { ToolResultMessage } from "../planner.ts";
import { formatFileContent } from "./file-content.ts";
import { matchesFileName, parseFileDescription, rankPaths } from "./file-names.ts";
import { searchPaths, searchResultSchema } from "./find-file.ts";
import { HELP } from "./help.ts";
import { codeBlock, formatNames, inlineCode, inlineText, markdownTable } from "./markdown.ts";
import { isQuoted, splitWords, stripQuotes } from "./phrase.ts";
import {
  describeFailedCall,
  PlanningFailed,
  type Procedure,
  parseToolOutput,
  requireToolCall,
  tryToolCall,
} from "./procedure.ts";
import type { FileTarget } from "./target.ts";

/** Begins an answer that shows a file. A follow-up finds the file's path after it. */
export const SHOWN_FILE_PREFIX = "Here is";

const truncated = z.boolean().default(false);
const leftOut = z.string().optional();
const listing = z.object({
  entries: z.array(z.object({ path: z.string(), type: z.string(), size: z.number().nullish() })),
  truncated,
  left_out: leftOut,
});

export function* planListFiles(folder: string | undefined): Procedure<string> {
  const { entries, truncated, left_out } = parseToolOutput(
    yield* requireToolCall("list_files", folder ? { path: folder } : {}),
    listing,
  );
  if (entries.length === 0) return left_out ? inlineText(left_out) : "There are no files there.";
  const rows = entries.map(({ path, type, size }) => [path, type, type === "file" ? String(size ?? "") : ""]);
  const more = truncated ? "\n\nThere are more. Name a folder to see its files." : "";
  return withNote(markdownTable(["Path", "Type", "Bytes"], rows) + more, left_out);
}

export function* planSearchFiles(phrase: string): Procedure<string> {
  const query = isQuoted(phrase)
    ? stripQuotes(phrase)
    : phrase.replace(/^(?:the|an?) | (?:in (?:the )?)?(?:files?|workspace)$/gi, "");
  const { matches, truncated, left_out } = parseToolOutput(
    yield* requireToolCall("search_files", { query }),
    searchResultSchema,
  );
  if (matches.length === 0) return withNote("No file matches.", left_out);
  const rows = matches.map(({ path, line, text }) => [path, String(line ?? "name"), text ?? ""]);
  const count = pluralize("file", new Set(matches.map((each) => each.path)).size, true);
  const heading = `Found ${count}${truncated ? ", and there are more" : ""}:`;
  return withNote(`${heading}\n\n${markdownTable(["File", "Line", "Text"], rows)}`, left_out);
}

function withNote(answer: string, note: string | undefined): string {
  return note ? `${answer}\n\n${inlineText(note)}` : answer;
}

export function* planWriteFile(path: string, content: string): Procedure<string> {
  return inlineText((yield* requireToolCall("write_file", { path, content })).content);
}

export function* planShowFile(target: FileTarget): Procedure<string> {
  if (target.type === "path") return yield* showPath(target.path);
  const { words, kinds } = parseFileDescription(target.name, "reading");
  const { paths } = yield* searchPaths(words);
  const [best, ...others] = rankPaths(paths, words, kinds);
  if (!best) throw new PlanningFailed(nothingMatches(target, words));
  const rivals = others.filter((path) => matchesFileName(path, words) || !matchesFileName(best, words));
  const how = matchesFileName(best, words) ? "" : `, the closest match for ${inlineCode(words.join(" "))}`;
  return formatShownFile(best, yield* requireToolCall("read_file", { path: best }), how, rivals);
}

function* showPath(path: string): Procedure<string> {
  const first = yield* tryToolCall("read_file", { path });
  if (first.outcome === "ok") return formatShownFile(path, first, "", []);

  const { dir, name, ext } = posix.parse(path.replaceAll("\\", "/"));
  const words = splitWords(name);
  const paths =
    words.length > 0 ? (yield* searchPaths(words)).paths.filter((each) => matchesFileName(each, words)) : [];
  // The file is there and cannot be read, so another file would be no answer.
  if (paths.includes(posix.normalize(path))) throw new PlanningFailed(describeFailedCall(first));
  const [best, ...others] = rankPaths(paths, words, splitWords(`${dir} ${ext}`));
  if (!best) throw new PlanningFailed(`${describeFailedCall(first)}\n\nNo other file has a name like it.`);
  const how = `, the closest match for ${inlineCode(path)}, which could not be read`;
  return formatShownFile(best, yield* requireToolCall("read_file", { path: best }), how, others);
}

function formatShownFile(path: string, result: ToolResultMessage, how: string, others: string[]): string {
  // An approver may have changed the path.
  if (result.note) return `The file that was read holds:\n\n${codeBlock(result.content)}`;
  const also = others.length > 0 ? `\n\nAlso matched: ${formatNames(others)}.` : "";
  return `${SHOWN_FILE_PREFIX} ${inlineCode(path)}${how}:\n\n${formatFileContent(path, result.content)}${also}`;
}

function nothingMatches(target: FileTarget, words: string[]): string {
  const query = inlineCode(words.join(" "));
  return target.type === "either" ? `No table or file matches ${query}. ${HELP}` : `No file matches ${query}.`;
}
