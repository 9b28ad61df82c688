import { posix } from "node:path";
import { plainSpaces } from "../../../base/text/spaces.ts";
import type { ReachedPath } from "../../calls/reach.ts";
import { isGlob, matchesGlob } from "./glob.ts";

const MAX_ROOT_DEPTH = 32;

/** One path is held against many patterns. */
const foldedNames = new WeakMap<ReachedPath, string[][]>();

/** A path pattern in canonical form: relative to the workspace, with forward slashes and composed letters (NFC). */
export function normalizePathPattern(written: string): string {
  return splitPath(written.replaceAll("\\", "/")).join("/") || "**";
}

/**
 * Parses a path as a caller wrote it. The caller's root folder is unknown, so any folder in the path may be the root.
 */
export function parseWrittenPath(written: string): Pick<ReachedPath, "path" | "links"> {
  const path = posix.normalize(written.replaceAll("\\", "/"));
  const names = /^([/~]|\.\.\/|[a-z]:)/i.test(path) ? splitPath(path) : [];
  const depths = Math.min(names.length, MAX_ROOT_DEPTH);
  return { path, links: Array.from({ length: depths }, (_, at) => names.slice(at).join("/")) };
}

/**
 * The broad match, for a rule that restricts calls: by any name of the path, in any letter case, and inside any folder
 * that matches.
 */
export function mayMatchAnyPath(pattern: string, paths: ReachedPath[], matchesName = matchesGlob): boolean {
  const fold = (text: string): string[] => splitPath(plainSpaces(text).toLowerCase());
  const wanted = [...fold(pattern), "**"];
  return paths.some((reached) => {
    const names = foldedNames.get(reached) ?? [reached.path, ...(reached.links ?? [])].map(fold);
    foldedNames.set(reached, names);
    return names.some((name) => matchesSegments(wanted, name, matchesName));
  });
}

/** Whether a shell may expand the wildcards in `name` to a name that matches. It may wrongly say yes. */
export function mayExpandTo(pattern: string, name: string): boolean {
  const parts = name.split(/[*?]|\[.*\]/);
  if (parts.length === 1) return matchesGlob(pattern, name);
  const wanted = pattern.split(/[*?]/);
  const [start = "", end = "", head = "", tail = ""] = [parts[0], parts.at(-1), wanted[0], wanted.at(-1)];
  // A wildcard does not match the dot that begins a hidden name.
  if (start === "" && head.startsWith(".")) return false;
  const isOpen = wanted.length > 1;
  return (
    (head.startsWith(start) || (isOpen && start.startsWith(head))) &&
    (tail.endsWith(end) || (isOpen && end.endsWith(tail)))
  );
}

/**
 * The narrow match, for a rule that waives approval: by the real path only, and inside a folder only if it is named
 * without wildcards.
 */
export function surelyMatchesPath(pattern: string, { path, outside }: ReachedPath): boolean {
  if (outside) return false;
  const wanted = splitPath(pattern);
  return matchesSegments(isGlob(wanted.at(-1) ?? "") ? wanted : [...wanted, "**"], splitPath(path));
}

function splitPath(path: string): string[] {
  return path
    .normalize()
    .split("/")
    .filter((name) => name !== "" && name !== ".");
}

/** `**` stands for any number of names. Only the last one is ever retried, so no path takes long. */
function matchesSegments(wanted: string[], names: string[], matchesName = matchesGlob): boolean {
  let [inWanted, inNames] = [0, 0];
  let retry: [inWanted: number, inNames: number] | undefined;
  while (inNames < names.length) {
    const pattern = wanted[inWanted];
    if (pattern === "**") retry = [++inWanted, inNames];
    else if (pattern !== undefined && matchesName(pattern, names[inNames] ?? "")) {
      inWanted++;
      inNames++;
    } else if (retry) [inWanted, inNames] = [retry[0], ++retry[1]];
    else return false;
  }
  return wanted.slice(inWanted).every((pattern) => pattern === "**");
}
