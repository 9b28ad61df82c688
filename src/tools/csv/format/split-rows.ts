/** Text is as it stood in its quotes, or else trimmed. An empty cell with no quotes is null, and so is `\N`. */
export type CsvCell = string | null;

export interface CsvRow {
  /** As a spreadsheet numbers it: from 1, with empty rows, and with a cell's own line breaks not counted. */
  number: number;
  cells: CsvCell[];
  allQuoted: boolean;
  /** The index of a cell whose opening quote has no proper end. */
  brokenQuote?: number;
}

/**
 * Splits CSV text. csv-parse can tell `""` from an empty cell only through a callback that makes it ten times slower,
 * which is several seconds for a large file.
 */
export function* splitRows(text: string, separator: string): Generator<CsvRow> {
  const isEnd = (at: number): boolean =>
    at >= text.length || text[at] === separator || text[at] === "\n" || text[at] === "\r";
  const skipSpaces = (from: number): number => {
    let at = from;
    while (text[at] === " " && !isEnd(at)) at++;
    return at;
  };
  for (let at = 0, number = 1; at < text.length; number++) {
    const row: CsvRow = { number, cells: [], allQuoted: true };
    do {
      const start = skipSpaces(at);
      const close = text[start] === '"' ? findClosingQuote(text, start) : undefined;
      if (close !== undefined && close >= 0 && isEnd(skipSpaces(close + 1))) {
        row.cells.push(text.slice(start + 1, close).replaceAll('""', '"'));
        at = skipSpaces(close + 1);
        continue;
      }
      if (close !== undefined) row.brokenQuote ??= row.cells.length;
      while (!isEnd(at)) at++;
      const bare = text.slice(start, at).trim();
      row.cells.push(bare === "" || bare === "\\N" ? null : bare);
      row.allQuoted = false;
    } while (text[at++] === separator);
    if (text[at - 1] === "\r" && text[at] === "\n") at++;
    yield row;
  }
}

function findClosingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
