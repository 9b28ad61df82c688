import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { formatCount } from "../../../shared/base/text/wording.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { readContent } from "../workspace/content.ts";
import { createFileReachFinder } from "../workspace/reach.ts";
import { foldName } from "../workspace/resolve-path.ts";
import type { Workspace, WorkspacePath } from "../workspace/workspace.ts";
import { walkReadablePaths } from "./list.ts";

interface SearchMatch {
  path: string;
  line?: number;
  text?: string;
}

const EXCERPT_LENGTH = 300;

export async function searchFiles(
  workspace: Workspace,
  query: string,
  { signal, readFilter }: ToolCallContext,
): Promise<string> {
  const words = foldName(query).split(/\s+/).filter(Boolean);
  if (words.length === 0) throw new HoldpointError("The query is empty. Give a few words, or use list_files.");
  const files: WorkspacePath[] = [];
  let truncated = false;
  const findReach = createFileReachFinder(workspace, signal);
  // All hidden files are counted, not only those that match: that count would reveal their text a word at a time.
  let leftOut = 0;
  const nameOnly: WorkspacePath[] = [];
  for await (const location of walkReadablePaths(workspace, workspace.root, signal)) {
    truncated = files.length + leftOut === LIMITS.searchedEntries;
    if (truncated) break;
    if (!location.stats?.isFile()) continue;
    const reach = readFilter && (await findReach(location, "read"));
    if (reach && readFilter.hidesFromSearch(reach, query)) {
      leftOut++;
      if (!readFilter.hidesNameFromSearch(reach, query)) nameOnly.push(location);
    } else files.push(location);
  }

  const named = matchNames([...files, ...nameOnly], query);
  const matches: SearchMatch[] = [...named].map(({ path }) => ({ path }));
  let bytesLeft: number = LIMITS.searchedBytes;
  for (const file of files.filter((file) => !named.has(file))) {
    signal.throwIfAborted();
    if (matches.length > LIMITS.matches || bytesLeft <= 0) {
      truncated = true;
      break;
    }
    const content = await readContent(file).catch(() => undefined);
    bytesLeft -= Math.min(content?.size ?? 0, LIMITS.textFileBytes);
    if (!content?.decoded) continue;
    truncated ||= !content.whole;
    const line = bestLine(content.decoded.text, words);
    if (line) matches.push({ path: file.path, ...line });
  }
  truncated ||= matches.length > LIMITS.matches;
  const note = `The search left out ${formatCount(leftOut, "file")} that the policy restricts.`;
  return JSON.stringify({
    matches: matches.slice(0, LIMITS.matches),
    truncated,
    left_out: leftOut > 0 ? note : undefined,
  });
}

/** "report" finds `reports/`, but whole words rank first: "q1" means `q1_sales` before `q10_sales`. */
function matchNames(files: WorkspacePath[], query: string): Set<WorkspacePath> {
  const words = nameWords(query);
  const ranked = files
    .filter(({ path }) => words.length > 0 && words.every((word) => foldName(path).includes(word)))
    .map((file) => ({ file, whole: words.filter((word) => nameWords(file.path).includes(word)).length }))
    .sort((a, b) => b.whole - a.whole);
  return new Set(ranked.map(({ file }) => file));
}

function nameWords(text: string): string[] {
  return foldName(text)
    .split(/[\s_\-./]+/)
    .filter(Boolean);
}

/** If the text has every word, the first of its lines that has the most. */
function bestLine(text: string, words: string[]): Omit<SearchMatch, "path"> | undefined {
  const haystack = foldName(text);
  if (!words.every((word) => haystack.includes(word))) return undefined;
  const lineEnd = /\r\n|\r|\n/;
  let best = { index: 0, count: 0, column: 0 };
  for (const [index, line] of haystack.split(lineEnd).entries()) {
    const columns = words.map((word) => line.indexOf(word)).filter((column) => column >= 0);
    if (columns.length > best.count) best = { index, count: columns.length, column: Math.min(...columns) };
    if (best.count === words.length) break;
  }
  // Composed like the folded line, so that the column holds for both.
  const line = (text.split(lineEnd)[best.index] ?? "").normalize();
  const from = line.length > EXCERPT_LENGTH ? Math.max(0, best.column - EXCERPT_LENGTH / 3) : 0;
  const excerpt = from === 0 ? line : `…${line.slice(from).replace(/^\p{Surrogate}/u, "")}`;
  return { line: best.index + 1, text: clip(excerpt.trim(), EXCERPT_LENGTH) };
}
