import type { Preview } from "../../shared/calls/preview.ts";
import { HoldpointError } from "../../shared/errors.ts";
import { LIMITS } from "../limits.ts";
import type { Call } from "../tool.ts";
import { counted, sized } from "../wording.ts";
import { unifiedDiff } from "./diff.ts";
import type { Workspace } from "./workspace.ts";
import { planWrite, type WriteArgs, type WriteTarget } from "./write.ts";

export async function previewWrite(workspace: Workspace, args: WriteArgs, call: Call): Promise<Preview> {
  const target = await planWrite(workspace, args, call);
  const { place, old, digest } = target;
  if (old?.decoded && !old.whole) throw tooLarge(place.path);
  const before = old?.decoded?.text ?? "";
  const [from, to] = [lineEnds(before), lineEnds(args.content)];
  // Line ends that are the same throughout are stated once, as a fact, and do not mark every line as changed.
  const plain = (text: string): string => (from === "mixed" || to === "mixed" ? text : text.replaceAll("\r\n", "\n"));
  const diff = unifiedDiff(plain(before), plain(args.content));
  if (diff.length > LIMITS.diffLength) throw tooLarge(place.path);

  const size = sized(Buffer.byteLength(args.content));
  const facts: Preview["facts"] = [{ label: "Size", value: old ? `${sized(old.size)} now, ${size} after` : size }];
  if (place.stats) facts.push({ label: "Last changed", value: { time: Number(place.stats.mtimeMs) } });
  const encoding = old?.decoded?.encoding ?? "utf-8";
  if (encoding !== "utf-8") facts.push({ label: "Encoding", value: `${encoding} now, utf-8 after` });
  else if (old?.decoded && old.size > Buffer.byteLength(before) && !args.content.startsWith("\ufeff")) {
    facts.push({ label: "Byte-order mark", value: "removed" });
  }
  if (from && to && from !== to) facts.push({ label: "Line ends", value: `${from} now, ${to} after` });
  else if (to === "CRLF") facts.push({ label: "Line ends", value: to });
  return {
    summary: summarise(target, diff),
    facts,
    parts: diff ? [{ type: "diff", label: old?.decoded ? "Changes" : "New content", text: diff }] : [],
    digest,
  };
}

function summarise({ place: { path }, old }: WriteTarget, diff: string): string {
  const lines = (sign: string): number => diff.split("\n").filter((line) => line.startsWith(sign)).length;
  if (!old) return `Creates ${path} with ${counted(lines("+"), "line")}.`;
  if (!old.decoded) return `Replaces the binary file ${path} with ${counted(lines("+"), "line")} of text.`;
  if (!diff) return `Changes only the encoding or line ends of ${path}.`;
  return `Changes ${path}: adds ${counted(lines("+"), "line")} and removes ${counted(lines("-"), "line")}.`;
}

function lineEnds(text: string): "LF" | "CRLF" | "mixed" | undefined {
  const lf = /(?<!\r)\n/.test(text);
  if (text.includes("\r\n")) return lf ? "mixed" : "CRLF";
  return lf ? "LF" : undefined;
}

function tooLarge(path: string): HoldpointError {
  return new HoldpointError(
    `The change to ${path} is too large to show to an approver: the limit is a diff of ` +
      `${counted(LIMITS.diffLength, "character")}, in a file of ${sized(LIMITS.textFileBytes)}. Make a smaller change.`,
  );
}
