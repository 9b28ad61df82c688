import wrapAnsi from "wrap-ansi";

/** Measuring takes time by the square of a line's length, so a very long one is measured in parts. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour's code must stay in one part.
const PART = /(?:\x1b\[\d+m|.){1,1000}/gsu;
const NARROWEST = 20;

/** Rows of at most `width` columns, with every character kept. */
export function rowsOf(line: string, width: number, { trim = false } = {}): string[] {
  if (width === Infinity) return [line];
  const spaced = line.replaceAll("\t", "    ");
  if (spaced.length <= width && /^[ -~]*$/.test(spaced)) return [spaced];
  return (spaced.match(PART) ?? []).flatMap((part) =>
    wrapAnsi(part, Math.max(width, NARROWEST), { hard: true, trim }).split("\n"),
  );
}

/** Breaks sentences between words. Indented lines are code or tables, which must stay fit to copy. */
export function wrapProse(text: string, width: number): string {
  const wrap = (line: string): string => {
    if (/^\s/.test(line)) return line;
    const marker = /^(• |\d+\. )/.exec(line)?.[0] ?? "";
    const rows = rowsOf(line.slice(marker.length), width - marker.length, { trim: true });
    return marker + rows.join(`\n${" ".repeat(marker.length)}`);
  };
  return text.split("\n").map(wrap).join("\n");
}
