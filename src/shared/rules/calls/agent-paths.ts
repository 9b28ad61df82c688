import { posix } from "node:path";
import type { JsonObject } from "../../base/json.ts";
import { type AgentTool, listEdits, listTexts, PATCH_ARGUMENTS, parsePatch } from "./coding-agents.ts";
import { type Command, knownStart, type Word } from "./command.ts";
import type { Reach, ReachedPath } from "./reach.ts";

// A coding agent's files are on another machine, so its paths are resolved as text, and links cannot be followed.

const PATH_ARGUMENTS = ["file_path", "notebook_path", "absolute_path", "dir_path", "path", "paths"];
const MAX_ROOT_DEPTH = 32;
const MAX_FOLDERS = 8;
/** Stands for a place that is not known, and so is not inside the folder. */
const ELSEWHERE = "~";

export function isAbsoluteFolder(text: string): boolean {
  return /^(\/|[a-z]:[\\/])/i.test(text);
}

/** The files that the arguments of a coding agent's tool name. */
export function findToolPaths({ kind, name }: AgentTool, args: JsonObject, place: Reach): ReachedPath[] {
  // Some agents trim a path and some do not, so one with space around it may be either of two files.
  const locate = (path: string, access: ReachedPath["access"]): ReachedPath => ({
    ...locatePath(path.trim(), place, access),
    ...(path !== path.trim() && { outside: true }),
  });
  const named = listEdits(args).flatMap((each) => listTexts(each, PATH_ARGUMENTS));
  switch (kind) {
    case "patch":
      return listTexts(args, PATCH_ARGUMENTS)
        .flatMap((patch) => parsePatch(patch).files)
        .flatMap(({ change, path, movedTo }) => [
          locate(path, change === "Delete" || movedTo ? "delete" : "write"),
          ...(movedTo ? [locate(movedTo, "write")] : []),
        ]);
    case "search": {
      const globs = listTexts(args, [
        "glob",
        "include",
        "include_pattern",
        ...(/^glob$/i.test(name) ? ["pattern"] : []),
      ]);
      return (named.length > 0 ? named : ["."]).flatMap((base) => [
        ...(globs.length > 0 && named.length === 0 ? [] : [locate(base, "read")]),
        ...globs.map((glob) =>
          locate(/\{.*(\.\.|[{,][/~])|\{[/~]/s.test(glob) ? ELSEWHERE : joinPath(base, glob), "read"),
        ),
      ]);
    }
    case "other":
      return named.map((path) => ({ ...locate(path, "write"), outside: true }));
    default:
      return named.map((path) => locate(path, kind === "read" ? "read" : "write"));
  }
}

/** Each argument of a command, read as a path from each folder that its script may be in. */
export function findCommandPaths({ words }: Command, reach: Reach): ReachedPath[] {
  const { workingFolder, otherFolders = [] } = reach;
  const written = [...words.slice(1).flatMap(readAsPaths), ...(isBareCd(words) ? [ELSEWHERE] : [])];
  const paths = [".", ...otherFolders].flatMap((base) => written.map((path) => joinPath(base, path)));
  return [...new Set([...paths, ...otherFolders, ...(workingFolder ? ["."] : [])])].map((path) =>
    locatePath(path, reach, "write"),
  );
}

/** Where `cd` may take a script. Any of its parts may then run there, since a loop can repeat the earlier ones. */
export function findOtherFolders(commands: Command[]): string[] {
  let folders: string[] = [];
  for (const { words } of commands) {
    if (words[0] !== "cd" && words[0] !== "pushd") continue;
    const target = words.at(-1);
    const path = typeof target === "string" && !isBareCd(words) ? target : ELSEWHERE;
    folders = [...new Set([...folders, ...[".", ...folders].map((base) => joinPath(base, path))])];
    if (folders.length > MAX_FOLDERS) return [...folders.slice(0, MAX_FOLDERS), ELSEWHERE];
  }
  return folders;
}

function isBareCd([name, ...args]: Word[]): boolean {
  return (name === "cd" || name === "pushd") && args.every((word) => /^[-+]/.test(knownStart(word)));
}

/** A path may also follow an option or a revision, as in `--file=a`, `-f/a` and `HEAD:a`. */
function readAsPaths(word: Word): string[] {
  const text = typeof word === "string" ? word : (word.sketch ?? `${word.start}*${word.end}`);
  // In some shells, `.*` matches `..`.
  if (typeof word !== "string" && (!word.glob || /(^|\/)\.[*?[]/.test(text))) {
    // An expansion at its beginning, such as $HOME, may be any folder.
    return [ELSEWHERE, text.replace(/^\*\//, `${ELSEWHERE}/`), ...text.split(/[{,}]/)];
  }
  const attached = /^-[a-z\d]+([/~.].*)$/is.exec(text)?.[1] ?? /^[^=:@\s]*[=:@](\S.*)$/s.exec(text)?.[1];
  return attached ? [text, attached] : [text];
}

function joinPath(base: string, path: string): string {
  return isAbsoluteFolder(path) || path.startsWith("~") ? path : `${base}/${path}`.replace(/^\.\/(?!~)/, "");
}

/**
 * A path inside the folder is relative to it, and its other name lets a pattern that begins with `**` see the folders
 * above. For one outside, any folder in it may be the root.
 */
function locatePath(
  written: string,
  { folder = "", workingFolder = folder }: Reach,
  access: ReachedPath["access"],
): ReachedPath {
  const isWindows = /^[a-z]:/i.test(folder);
  const tidy = (text: string): string =>
    isWindows ? text.replaceAll("\\", "/").replace(/^[a-z]:/i, (drive) => `/${drive.toUpperCase()}`) : text;
  const root = posix.resolve("/", tidy(folder));
  const isKnown = folder !== "" && !/^(~|file:)/.test(written);
  const absolute = isKnown ? posix.resolve("/", tidy(workingFolder), tidy(written)) : posix.normalize(tidy(written));
  if (isKnown && (absolute === root || absolute.startsWith(root === "/" ? root : `${root}/`)))
    return { path: posix.relative(root, absolute) || ".", access, links: [`..${absolute}`] };
  const names = absolute.split("/").filter(Boolean).slice(-MAX_ROOT_DEPTH);
  return { path: absolute, access, outside: true, links: names.map((_, at) => names.slice(at).join("/")) };
}
