import { formatBytes, formatCount } from "../../../shared/base/text/wording.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { decodeContent, type FileContent } from "../workspace/content.ts";
import type { FileEntry } from "../workspace/entry.ts";
import { CONTENT_WITHHELD } from "../workspace/withheld-content.ts";
import type { WorkspacePath } from "../workspace/workspace.ts";
import { countLines, describeLineCounts, diffTexts, findLineEnds } from "./diff.ts";
import { openForEditing } from "./editable-text.ts";

export function describeWrite(
  location: WorkspacePath,
  replaced: FileEntry | undefined,
  content: string,
  withheld: boolean,
): Pick<Preview, "summary" | "facts" | "parts"> {
  const old = replaced && decodeContent(replaced);
  const shown = withheld ? undefined : old?.decoded;
  if (shown && !old?.whole) throw tooLargeToShow(location.path);
  const before = shown?.text ?? "";
  const after = content.replace(/^\ufeff/, "");
  const [from, to] = [findLineEnds(before), findLineEnds(after)];
  const diff = diffTexts(before, after);
  if (diff.length > LIMITS.diffLength) throw tooLargeToShow(location.path);

  const size = formatBytes(Buffer.byteLength(content));
  const facts: Preview["facts"] = [
    { label: "Size", value: old ? `${formatBytes(old.size)} now, ${size} after` : size },
  ];
  facts.push(...lastChanged(location));
  if (withheld) facts.push(CONTENT_WITHHELD);
  if (location.lookAlike) facts.push({ label: "Not the same file as", value: location.lookAlike });
  const encoding = shown?.encoding ?? "utf-8";
  const guess = encoding === "windows-1252" ? " (a guess)" : "";
  if (encoding !== "utf-8") facts.push({ label: "Encoding", value: `${encoding}${guess} now, utf-8 after` });
  const hadMark = old !== undefined && shown?.encoding === "utf-8" && old.size > Buffer.byteLength(before);
  const getsMark = after !== content;
  if (hadMark !== getsMark) facts.push({ label: "Byte-order mark", value: getsMark ? "added" : "removed" });
  if (from && to && from !== to) facts.push({ label: "Line ends", value: `${from} now, ${to} after` });
  else if (to && to !== "LF") facts.push({ label: "Line ends", value: to });
  return {
    summary: summarise(location.path, old, diff, withheld),
    facts,
    parts: diff ? [{ type: "diff", label: shown ? "Changes" : "New content", text: diff }] : [],
  };
}

/** A folder's own time says nothing of what it holds, so it is left out. */
export function lastChanged({ stats }: WorkspacePath): Preview["facts"] {
  return stats && !stats.isDirectory() ? [{ label: "Last changed", value: { time: Number(stats.mtimeMs) } }] : [];
}

function summarise(path: string, old: FileContent | undefined, diff: string, withheld: boolean): string {
  if (!old) return `Creates ${path} with ${countLines(diff, "+")}.`;
  if (withheld) return `Replaces all of ${path} with ${countLines(diff, "+")}.`;
  if (!old.decoded) return `Replaces the binary file ${path} with ${countLines(diff, "+")} of text.`;
  if (!diff) return `Changes only the encoding or line ends of ${path}.`;
  return `Changes ${path}: ${describeLineCounts(diff)}.`;
}

/** A model that reads a file and writes it back does not keep what it cannot see. */
export function warnOfDamage(path: string, old: FileEntry | undefined, content: string): string[] {
  if (!old || old.size > LIMITS.textFileBytes) return [];
  const file = openForEditing(old.bytes);
  if (typeof file === "string") return [`${path} is ${file}. Writing text over it will probably make it unusable.`];
  const remedy = "edit_file would keep every byte that it does not change.";
  if (file.unknownCodePage) {
    return [`${path} is in an unknown code page. Writing it as UTF-8 can garble all that is not ASCII. ${remedy}`];
  }
  const keepsEncoding = file.encode(content.replace(/^\ufeff/, ""))?.equals(Buffer.from(content));
  const [from, to] = [findLineEnds(file.text), findLineEnds(content)];
  const lost = [
    ...(keepsEncoding || old.size === 0 ? [] : ["encoding or byte-order mark"]),
    ...(from && to && from !== to ? ["line ends"] : []),
  ];
  return lost.length > 0 ? [`This changes the ${lost.join(", and the ")} of ${path}. ${remedy}`] : [];
}

export function tooLargeToShow(path: string): BadTargetError {
  return new BadTargetError(
    `The change to ${path} is too large to show to an approver: the limit is a diff of ` +
      `${formatCount(LIMITS.diffLength, "character")}, in a file of ${formatBytes(LIMITS.textFileBytes)}. Make a smaller change.`,
  );
}
