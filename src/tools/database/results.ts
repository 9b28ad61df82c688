import { HoldpointError } from "../../shared/base/errors.ts";
import { clip } from "../../shared/base/text/clip.ts";
import { formatBytes } from "../../shared/base/text/wording.ts";
import { LIMITS } from "../common/limits.ts";
import { tooMuchDataError } from "./common/errors.ts";
import type { Cell, FetchedRows } from "./common/session.ts";

export function formatQueryResult(fetched: FetchedRows): string {
  const columns = distinctNames(fetched.columns);
  const rows: Record<string, Cell>[] = [];
  let clipped = false;
  let bytes = 0;
  for (const cells of fetched.rows.slice(0, LIMITS.queryRows)) {
    const shown = cells.map((cell) => clipCell(cell, LIMITS.cellLength));
    const row = Object.fromEntries(columns.map((name, at) => [name, keepSign(shown[at] ?? null)]));
    bytes += Buffer.byteLength(JSON.stringify(row));
    if (bytes > LIMITS.queryBytes) break;
    clipped ||= shown.some((cell, at) => cell !== cells[at]);
    rows.push(row);
  }
  if (rows.length === 0 && fetched.cut) throw tooMuchDataError();
  if (rows.length === 0 && bytes > 0) {
    throw new HoldpointError(`The first row alone is over ${formatBytes(LIMITS.queryBytes)}. Select fewer columns.`);
  }
  return JSON.stringify({ columns, rows, truncated: fetched.cut || clipped || rows.length < fetched.rows.length });
}

function clipCell(cell: Cell, length: number): Cell {
  return typeof cell === "string" ? clip(cell, length) : cell;
}

/** JSON.stringify would write it as 0. */
function keepSign(cell: Cell): Cell {
  return Object.is(cell, -0) ? "-0" : cell;
}

/** A row is an object, so the second `id` of a join becomes `id_2`. */
function distinctNames(names: string[]): string[] {
  const original = new Set(names);
  const used = new Set<string>();
  return names.map((name) => {
    let free = name;
    for (let n = 2; used.has(free) || (free !== name && original.has(free)); n++) free = `${name}_${n}`;
    used.add(free);
    return free;
  });
}
