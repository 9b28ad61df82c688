import { posix } from "node:path";
import { z } from "zod";
import { ASK_HUMAN } from "../../../shared/rules/calls/bundled-tools.ts";
import type { ToolResultMessage } from "../planner.ts";
import { matchesFileName, parseFileDescription, surelyMatchesFile } from "./file-names.ts";
import { formatNames, inlineCode, inlineText } from "./markdown.ts";
import { failureOf, PlanningFailed, type Procedure, parseToolOutput, requireToolCall } from "./procedure.ts";
import type { FileTarget } from "./target.ts";

const MAX_OPTIONS = 10;
const PAST = { delete: "deleted", edit: "edited", move: "moved", import: "imported", send: "sent" } as const;
type Verb = keyof typeof PAST;

interface FoundPaths {
  paths: string[];
  complete: boolean;
}

export const searchResultSchema = z.object({
  matches: z.array(z.object({ path: z.string(), line: z.number().optional(), text: z.string().optional() })),
  truncated: z.boolean().default(false),
  left_out: z.string().optional(),
});

/** The file that a change is meant for. It never guesses. */
export function* findFile(target: FileTarget, verb: Verb): Procedure<string> {
  if (target.type !== "path") return yield* findFileByName(target, verb);
  const [path = target.path] = yield* findFilesByPath([target.path], verb);
  return path;
}

/** A path with a folder is used as it is. A name alone is searched for in every folder. */
export function* findFilesByPath(paths: string[], verb: Verb): Procedure<string[]> {
  if (paths.some((path) => /[*?]/.test(path))) throw unnamedFilesError();
  const names = [...new Set(paths.filter((path) => !/[/\\]/.test(path)))];
  const results = names.length > 0 ? yield names.map((query) => ({ tool: "search_files", args: { query } })) : [];
  const found = new Set<string>();
  for (const path of paths) {
    const result = results[names.indexOf(path)];
    found.add(result ? yield* pickByName(path, readPaths(result), verb) : path);
  }
  return [...found];
}

function* pickByName(name: string, { paths, complete }: FoundPaths, verb: Verb): Procedure<string> {
  if (paths.includes(name)) return name;
  const same = paths.filter((each) => posix.basename(each).toLowerCase() === name.toLowerCase());
  if (same.length === 0)
    throw new PlanningFailed(`No file is called ${inlineCode(name)}, so nothing was ${PAST[verb]}.`);
  return yield* chooseFile(same, complete, verb);
}

function* findFileByName(target: Extract<FileTarget, { name: string }>, verb: Verb): Procedure<string> {
  if (/\b(?:files|folders?|director(?:y|ies))$/i.test(target.name) && !/\b(?:in|from|under) /i.test(target.name)) {
    throw unnamedFilesError();
  }
  const description = parseFileDescription(target.name, "changing");
  const { words } = description;
  const { paths, complete } = yield* searchPaths(words);
  const named = paths.filter((path) => matchesFileName(path, words));
  if (named.length === 0) {
    const what = target.type === "either" && verb === "delete" ? "No table or file" : "No file";
    const near = paths.length > 0 ? ` If you meant one of these, give its path: ${formatNames(paths)}.` : "";
    throw new PlanningFailed(
      `${what} has a name that matches ${inlineCode(words.join(" "))}, so nothing was ${PAST[verb]}.${near}`,
    );
  }
  return yield* chooseFile(named, complete && named.every((path) => surelyMatchesFile(path, description)), verb);
}

/** Returns the file that is meant. If that is not certain, it asks the requester to choose. */
function* chooseFile(paths: string[], sure: boolean, verb: Verb): Procedure<string> {
  if (sure && paths.length === 1 && paths[0]) return paths[0];
  if (paths.length > MAX_OPTIONS) {
    throw new PlanningFailed(
      `Too many files match, so nothing was ${PAST[verb]}: ${formatNames(paths)}. Give the path of one.`,
    );
  }
  const options = paths.length > 1 ? paths : [...paths, "None of these"];
  const answer = (yield* requireToolCall(ASK_HUMAN, {
    question: `Which file should I ${verb}?`,
    options,
  })).content.trim();
  if (paths.includes(answer)) return answer;
  const { words } = parseFileDescription(answer.replace(/ one\W*$/i, ""), "changing");
  const [picked, ...more] = paths.filter((path) => matchesFileName(path, words));
  if (picked && more.length === 0 && answer !== "None of these") return picked;
  throw new PlanningFailed(
    `“${inlineText(answer)}” does not pick one of ${formatNames(paths)}, so nothing was ${PAST[verb]}.`,
  );
}

export function* searchPaths(words: string[]): Procedure<FoundPaths> {
  if (words.length === 0) throw new PlanningFailed("I cannot tell which file you mean. Give its name.");
  return readPaths(yield* requireToolCall("search_files", { query: words.join(" ") }));
}

function readPaths(result: ToolResultMessage): FoundPaths {
  if (result.outcome !== "ok") throw failureOf(result);
  const { matches, truncated } = parseToolOutput(result, searchResultSchema);
  // Name matches come first, so only a long list of nothing else can have lost some. An approver may have changed the query.
  const full = matches.length > MAX_OPTIONS && matches.every((each) => each.line === undefined);
  const complete = !(truncated && full) && !result.note;
  return { paths: [...new Set(matches.map((each) => each.path))], complete };
}

function unnamedFilesError(): PlanningFailed {
  return new PlanningFailed("The offline planner changes only files that are named. Name each file.");
}
