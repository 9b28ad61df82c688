import wrapAnsi from "wrap-ansi";

/** Measuring words is slow, and a process that stalls loses its leases. Longer text is not measured. */
const MAX_MEASURED = 10_000;
const NARROWEST = 20;

/** For each line of the text, rows of at most `width` columns, with every character kept. */
export function wrapExactly(text: string, width: number): string[][] {
  if (width === Infinity) return text.split("\n").map((line) => [line]);
  const wrap = text.length > MAX_MEASURED ? breakByLength : breakBetweenWords;
  return text.split("\n").map((line) => wrap(line.replaceAll("\t", "    "), width));
}

/** Breaks sentences between words. Indented lines are code or tables, which must stay fit to copy. */
export function wrapProse(text: string, width: number): string {
  if (width === Infinity || text.length > MAX_MEASURED) return text;
  const wrap = (line: string): string => {
    if (/^\s/.test(line)) return line;
    const marker = /^(• |\d+\. )/.exec(line)?.[0] ?? "";
    const rows = breakBetweenWords(line.slice(marker.length), width - marker.length, true);
    return marker + rows.join(`\n${" ".repeat(marker.length)}`);
  };
  return text.split("\n").map(wrap).join("\n");
}

function breakBetweenWords(line: string, width: number, trim = false): string[] {
  return wrapAnsi(line, Math.max(width, NARROWEST), { hard: true, trim }).split("\n");
}

/** Beyond ASCII, every character is taken to be two columns wide. A colour's code stays in one piece. */
function breakByLength(line: string, width: number): string[] {
  const characters = Math.floor(Math.max(width, NARROWEST) / (/\P{ASCII}/u.test(line) ? 2 : 1));
  return line.match(new RegExp(`(?:\x1b\\[\\d+m|.){1,${characters}}`, "gsu")) ?? [""];
}
