import { posix } from "node:path";
import pluralize from "pluralize";
import { z } from "zod";
import { ASK_HUMAN } from "../../../shared/rules/calls/bundled-tools.ts";
import { contentOf } from "./file-content.ts";
import { describedBy, isNamed, isSurely, ranked } from "./file-names.ts";
import { HELP } from "./help.ts";
import { code, fenced, plain, some, table } from "./markdown.ts";
import { isQuoted, unquoted, wordsOf } from "./phrase.ts";
import { attempt, GiveUp, type Result, read, type Steps, use, whyNot } from "./procedure.ts";
import type { FileTarget } from "./target.ts";

/** Begins an answer that shows a file. A follow-up finds the file's path after it. */
export const SHOWN = "Here is";
const MOST_OPTIONS = 10;

const truncated = z.boolean().default(false);
const leftOut = z.string().optional();
const listing = z.object({
  entries: z.array(z.object({ path: z.string(), type: z.string(), size: z.number().nullish() })),
  truncated,
  left_out: leftOut,
});
const found = z.object({
  matches: z.array(z.object({ path: z.string(), line: z.number().optional(), text: z.string().optional() })),
  truncated,
  left_out: leftOut,
});

export function* listFiles(folder: string | undefined): Steps<string> {
  const { entries, truncated, left_out } = read(yield* use("list_files", folder ? { path: folder } : {}), listing);
  if (entries.length === 0) return left_out ? plain(left_out) : "There are no files there.";
  const rows = entries.map(({ path, type, size }) => [path, type, type === "file" ? String(size ?? "") : ""]);
  const more = truncated ? "\n\nThere are more. Name a folder to see its files." : "";
  return withNote(table(["Path", "Type", "Bytes"], rows) + more, left_out);
}

export function* searchFiles(phrase: string): Steps<string> {
  const query = isQuoted(phrase)
    ? unquoted(phrase)
    : phrase.replace(/^(?:the|an?) | (?:in (?:the )?)?(?:files?|workspace)$/gi, "");
  const { matches, truncated, left_out } = read(yield* use("search_files", { query }), found);
  if (matches.length === 0) return withNote("No file matches.", left_out);
  const rows = matches.map(({ path, line, text }) => [path, String(line ?? "name"), text ?? ""]);
  const count = pluralize("file", new Set(matches.map((each) => each.path)).size, true);
  const heading = `Found ${count}${truncated ? ", and there are more" : ""}:`;
  return withNote(`${heading}\n\n${table(["File", "Line", "Text"], rows)}`, left_out);
}

function withNote(answer: string, note: string | undefined): string {
  return note ? `${answer}\n\n${plain(note)}` : answer;
}

export function* writeFile(path: string, content: string): Steps<string> {
  return plain((yield* use("write_file", { path, content })).content);
}

export function* showFile(target: FileTarget): Steps<string> {
  if (target.type === "path") return yield* showPath(target.path);
  const { words, kinds } = describedBy(target.name, "reading");
  const { paths } = yield* search(words);
  const [best, ...others] = ranked(paths, words, kinds);
  if (!best) throw new GiveUp(nothingMatches(target, words));
  const rivals = others.filter((path) => isNamed(path, words) || !isNamed(best, words));
  const how = isNamed(best, words) ? "" : `, the closest match for ${code(words.join(" "))}`;
  return shown(best, yield* use("read_file", { path: best }), how, rivals);
}

function* showPath(path: string): Steps<string> {
  const first = yield* attempt("read_file", { path });
  if (first.outcome === "ok") return shown(path, first, "", []);

  const { dir, name, ext } = posix.parse(path.replaceAll("\\", "/"));
  const words = wordsOf(name);
  const paths = words.length > 0 ? (yield* search(words)).paths.filter((each) => isNamed(each, words)) : [];
  // The file is there and cannot be read, so another file would be no answer.
  if (paths.includes(posix.normalize(path))) throw new GiveUp(whyNot(first));
  const [best, ...others] = ranked(paths, words, wordsOf(`${dir} ${ext}`));
  if (!best) throw new GiveUp(`${whyNot(first)}\n\nNo other file has a name like it.`);
  const how = `, the closest match for ${code(path)}, which could not be read`;
  return shown(best, yield* use("read_file", { path: best }), how, others);
}

function shown(path: string, result: Result, how: string, others: string[]): string {
  // An approver may have changed the path.
  if (result.note) return `The file that was read holds:\n\n${fenced(result.content)}`;
  const also = others.length > 0 ? `\n\nAlso matched: ${some(others)}.` : "";
  return `${SHOWN} ${code(path)}${how}:\n\n${contentOf(path, result.content)}${also}`;
}

export function* deleteFile(target: FileTarget): Steps<string> {
  const path = yield* target.type === "path" ? byPath(target.path) : byName(target);
  return plain((yield* use("delete_file", { path })).content);
}

/** A path with a folder is taken at its word. A bare name may be in any folder. */
function* byPath(path: string): Steps<string> {
  if (/[*?]/.test(path)) throw new GiveUp("The offline planner deletes one file at a time. Name the file.");
  if (/[/\\]/.test(path)) return path;
  const { paths, complete } = yield* search([path]);
  if (paths.includes(path)) return path;
  const same = paths.filter((each) => posix.basename(each).toLowerCase() === path.toLowerCase());
  if (same.length === 0) throw new GiveUp(`No file is called ${code(path)}, so nothing was deleted.`);
  return yield* settle(same, complete);
}

function* byName(target: Extract<FileTarget, { name: string }>): Steps<string> {
  if (/\b(?:files|folders?|director(?:y|ies))$/i.test(target.name) && !/\b(?:in|from|under) /i.test(target.name)) {
    throw new GiveUp("The offline planner deletes one file at a time. Name the file.");
  }
  const description = describedBy(target.name, "changing");
  const { words } = description;
  const { paths, complete } = yield* search(words);
  const named = paths.filter((path) => isNamed(path, words));
  if (named.length === 0) {
    const what = target.type === "either" ? "No table or file" : "No file";
    const near = paths.length > 0 ? ` If you meant one of these, give its path: ${some(paths)}.` : "";
    throw new GiveUp(`${what} has a name that matches ${code(words.join(" "))}, so nothing was deleted.${near}`);
  }
  return yield* settle(named, complete && named.every((path) => isSurely(path, description)));
}

/** The one file that is meant. Short of certainty, the requester picks it. */
function* settle(paths: string[], sure: boolean): Steps<string> {
  if (sure && paths.length === 1 && paths[0]) return paths[0];
  if (paths.length > MOST_OPTIONS) {
    throw new GiveUp(`Too many files match, so nothing was deleted: ${some(paths)}. Give the path of one.`);
  }
  const options = paths.length > 1 ? paths : [...paths, "None of these"];
  const answer = (yield* use(ASK_HUMAN, { question: "Which file should I delete?", options })).content.trim();
  if (paths.includes(answer)) return answer;
  const { words } = describedBy(answer.replace(/ one\W*$/i, ""), "changing");
  const [picked, ...more] = paths.filter((path) => isNamed(path, words));
  if (picked && more.length === 0 && answer !== "None of these") return picked;
  throw new GiveUp(`“${plain(answer)}” does not pick one of ${some(paths)}, so nothing was deleted.`);
}

function* search(words: string[]): Steps<{ paths: string[]; complete: boolean }> {
  if (words.length === 0) throw new GiveUp("I cannot tell which file you mean. Give its name.");
  const result = yield* use("search_files", { query: words.join(" ") });
  const { matches, truncated } = read(result, found);
  // Name matches come first, so only a long list of nothing else can have lost some. An approver may have changed the query.
  const full = matches.length > MOST_OPTIONS && matches.every((each) => each.line === undefined);
  const complete = !(truncated && full) && !result.note;
  return { paths: [...new Set(matches.map((each) => each.path))], complete };
}

function nothingMatches(target: FileTarget, words: string[]): string {
  const query = code(words.join(" "));
  return target.type === "either" ? `No table or file matches ${query}. ${HELP}` : `No file matches ${query}.`;
}
