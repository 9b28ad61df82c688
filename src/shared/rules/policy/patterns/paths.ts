import { posix } from "node:path";
import { plainSpaces } from "../../../base/text/spaces.ts";
import type { ReachedPath } from "../../calls/reach.ts";
import { isGlob, matchesGlob } from "./glob.ts";

const MAX_ROOT_DEPTH = 32;

/** A pattern in its one spelling: from the workspace down, with forward slashes and composed letters. */
export function normalizePathPattern(written: string): string {
  return splitPath(written.replaceAll("\\", "/")).join("/") || "**";
}

/** A path as a caller wrote it. Where the caller's own root is cannot be told, so any folder in it may be that. */
export function parseWrittenPath(written: string): Pick<ReachedPath, "path" | "links"> {
  const path = posix.normalize(written.replaceAll("\\", "/"));
  const names = /^([/~]|\.\.\/|[a-z]:)/i.test(path) ? splitPath(path) : [];
  const depths = Math.min(names.length, MAX_ROOT_DEPTH);
  return { path, links: Array.from({ length: depths }, (_, at) => names.slice(at).join("/")) };
}

/** For a rule that holds calls back: by any of its names, in any letter case, and with all that is inside a match. */
export function mayMatchPath(pattern: string, { path, links = [] }: ReachedPath): boolean {
  const fold = (text: string): string[] => splitPath(plainSpaces(text).toLowerCase());
  const wanted = [...fold(pattern), "**"];
  return [path, ...links].some((name) => matchesSegments(wanted, fold(name)));
}

/** For a rule that lets calls through: by its real path, and with what is inside a folder that is named in full. */
export function surelyMatchesPath(pattern: string, { path }: ReachedPath): boolean {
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
function matchesSegments(wanted: string[], names: string[]): boolean {
  let [inWanted, inNames] = [0, 0];
  let retry: [inWanted: number, inNames: number] | undefined;
  while (inNames < names.length) {
    const pattern = wanted[inWanted];
    if (pattern === "**") retry = [++inWanted, inNames];
    else if (pattern !== undefined && matchesGlob(pattern, names[inNames] ?? "")) {
      inWanted++;
      inNames++;
    } else if (retry) [inWanted, inNames] = [retry[0], ++retry[1]];
    else return false;
  }
  return wanted.slice(inWanted).every((pattern) => pattern === "**");
}
