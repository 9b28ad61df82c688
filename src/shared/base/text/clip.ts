/** At most `limit` UTF-16 units, ending in an ellipsis if anything was cut. Never splits a surrogate pair. */
export function clip(text: string, limit: number): string {
  if (text.length <= limit) return text;
  return `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** As `clip`, with every run of white space made one space. */
export function oneLine(text: string, limit: number): string {
  // The text may be a whole file, of which only the start is wanted.
  for (let length = 2 * limit + 2; ; length *= 4) {
    const line = text.slice(0, length).replace(/\s+/g, " ").trim();
    if (line.length > limit || length >= text.length) return clip(line, limit);
  }
}
