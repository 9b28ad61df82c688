import { HoldpointError } from "../../shared/base/errors.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import { LIMITS } from "../common/limits.ts";
import { formatBytes, formatCount } from "../common/wording.ts";
import { decodeContent, type FileContent } from "./content.ts";
import { unifiedDiff } from "./diff.ts";
import type { FileEntry } from "./entry.ts";
import { CONTENT_WITHHELD } from "./withheld-content.ts";
import type { WorkspacePath } from "./workspace.ts";

const LINE_ENDS = { LF: /(?<!\r)\n/, CRLF: /\r\n/, CR: /\r(?!\n)/ };

export function describeWrite(
  location: WorkspacePath,
  replaced: FileEntry | undefined,
  content: string,
  withheld: boolean,
): Pick<Preview, "summary" | "facts" | "parts"> {
  const old = replaced && decodeContent(replaced);
  const shown = withheld ? undefined : old?.decoded;
  if (shown && !old?.whole) throw tooLarge(location.path);
  const before = shown?.text ?? "";
  const after = content.replace(/^\ufeff/, "");
  const [from, to] = [lineEnds(before), lineEnds(after)];
  // Line ends that are the same throughout are stated once, as a fact, and do not mark every line as changed.
  const plain = (text: string): string => (from === "mixed" || to === "mixed" ? text : text.replace(/\r\n?/g, "\n"));
  const diff = unifiedDiff(plain(before), plain(after));
  if (diff.length > LIMITS.diffLength) throw tooLarge(location.path);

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

export function lastChanged({ stats }: WorkspacePath): Preview["facts"] {
  return stats ? [{ label: "Last changed", value: { time: Number(stats.mtimeMs) } }] : [];
}

function summarise(path: string, old: FileContent | undefined, diff: string, withheld: boolean): string {
  const lines = (sign: string): number => diff.split("\n").filter((line) => line.startsWith(sign)).length;
  if (!old) return `Creates ${path} with ${formatCount(lines("+"), "line")}.`;
  if (withheld) return `Replaces all of ${path} with ${formatCount(lines("+"), "line")}.`;
  if (!old.decoded) return `Replaces the binary file ${path} with ${formatCount(lines("+"), "line")} of text.`;
  if (!diff) return `Changes only the encoding or line ends of ${path}.`;
  return `Changes ${path}: adds ${formatCount(lines("+"), "line")} and removes ${formatCount(lines("-"), "line")}.`;
}

function lineEnds(text: string): string | undefined {
  const used = Object.entries(LINE_ENDS).filter(([, pattern]) => pattern.test(text));
  return used.length > 1 ? "mixed" : used[0]?.[0];
}

function tooLarge(path: string): HoldpointError {
  return new HoldpointError(
    `The change to ${path} is too large to show to an approver: the limit is a diff of ` +
      `${formatCount(LIMITS.diffLength, "character")}, in a file of ${formatBytes(LIMITS.textFileBytes)}. Make a smaller change.`,
  );
}
