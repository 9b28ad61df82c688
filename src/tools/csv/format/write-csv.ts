import type { Cell } from "../../database/common/session.ts";
import { escapeFormula } from "./cells.ts";

/** Any separator that a spreadsheet may split at, and whatever a reader would trim or take for NULL. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$|^$|^\\N$|^sep=/i;

/** RFC 4180. NULL is an empty cell, and empty text is `""`. */
export function writeCsv(columns: string[], rows: Cell[][]): string {
  const text = [columns, ...rows].map((cells) => `${cells.map(writeCell).join(",")}\r\n`).join("");
  // Without the mark, Excel reads UTF-8 as a code page.
  return Buffer.byteLength(text) === text.length ? text : `\ufeff${text}`;
}

function writeCell(cell: Cell): string {
  if (cell === null) return "";
  if (typeof cell !== "string") return String(cell);
  const text = escapeFormula(cell);
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
