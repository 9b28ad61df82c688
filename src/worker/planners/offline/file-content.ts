import { CsvError, parse } from "csv-parse/sync";
import { codeBlock, markdownTable } from "./markdown.ts";

const DELIMITERS = [",", ";", "\t", "|"];

/** A well-formed CSV file as a table, and anything else as it is. */
export function formatFileContent(path: string, text: string): string {
  if (!text.trim()) return "It is empty.";
  if (!/\.[ct]sv$/i.test(path)) return codeBlock(text);
  const width = (rows: string[][]): number => rows[0]?.length ?? 0;
  const [[header, ...rows] = []] = DELIMITERS.map((each) => parseCsvRows(text, each)).sort(
    (a, b) => width(b) - width(a),
  );
  return header && header.length > 1 ? markdownTable(header, rows) : codeBlock(text);
}

/** None, unless every row has as many cells as the first. */
function parseCsvRows(text: string, delimiter: string): string[][] {
  try {
    return parse(text, {
      delimiter,
      bom: true,
      trim: true,
      skip_empty_lines: true,
      record_delimiter: ["\r\n", "\n", "\r"],
    });
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}
