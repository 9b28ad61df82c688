/** Writes text from files, tables and people into Markdown so that it stays text. */

const MAX_ROWS = 200;
const MAX_CHARACTERS = 30_000;

/** On one line, with nothing left that Markdown would act on. */
export function inlineText(text: string): string {
  const line = text.replace(/\s+/g, " ").trim();
  // An underscore within a word does nothing, and is common in names.
  const escaped = line
    .replace(/[\\`*[\]<>|~]|&(?=#?\w+;)|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu, "\\$&")
    .replace(/^(#|[+-](?=[ -]|$))/, "\\$&")
    .replace(/^(\d+)([.)])(?= |$)/, "$1\\$2");
  // A bare address becomes a link, and would take the backslashes in with it.
  return escaped === line ? line : escaped.replace(/:(?=\/\/)|(?<=www)\./gi, "\\$&");
}

export function inlineCode(text: string): string {
  const line = text.replace(/[\r\n]+/g, " ") || " ";
  const ticks = "`".repeat(longestRun(line) + 1);
  const pad = /^[` ]|[` ]$/.test(line) && line.trim() ? " " : "";
  return `${ticks}${pad}${line}${pad}${ticks}`;
}

/** The fence is longer than any run of backticks inside, so the text cannot close it. */
export function codeBlock(text: string): string {
  const shown = text.slice(0, MAX_CHARACTERS).replace(/[\ud800-\udbff]$/, "");
  const fence = "`".repeat(Math.max(3, longestRun(shown) + 1));
  const rest =
    shown.length < text.length ? `\n\nThese are the first ${shown.length} of ${text.length} characters.` : "";
  return `${fence}\n${shown.replace(/\r\n?/g, "\n").replace(/\n$/, "")}\n${fence}${rest}`;
}

export function markdownTable(header: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map(inlineText).join(" | ")} |`;
  const lines = [line(header), `|${" --- |".repeat(header.length)}`, ...rows.slice(0, MAX_ROWS).map(line)];
  const rest = rows.length > MAX_ROWS ? `\n\nThese are the first ${MAX_ROWS} of ${rows.length} rows.` : "";
  return lines.join("\n") + rest;
}

/** A few names in a sentence. */
export function formatNames(names: string[], most = 10): string {
  const rest = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).map(inlineCode).join(", ") + rest;
}

function longestRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}
