import { clip } from "../../shared/base/text/clip.ts";

/** Slack's limits count the JSON, in which a quote or a line end takes two characters. */
export function jsonLength(text: string): number {
  return JSON.stringify(text).length;
}

/** Shortens a text to `size` characters of JSON, and to at most `lines` lines. */
export function shortenToFit(text: string, size: number, lines = Infinity): string {
  const all = text.slice(0, size + 1).split("\n");
  // A last line end does not make one more line.
  const tooLong = all.length > lines && all.slice(lines).some((line) => line !== "");
  let kept = tooLong ? `${all.slice(0, lines).join("\n")}\n…` : clip(text, Math.floor(size));
  while (jsonLength(kept) > size + 2) kept = clip(kept, Math.floor(kept.length * 0.9));
  return kept;
}
