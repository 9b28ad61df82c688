import { oneLine } from "../../../shared/base/text/clip.ts";
import { formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";

export const SHOWN_PROBLEMS = 10;

/** The file, as messages speak of it. */
export interface ImportFile {
  path: string;
  /** The policy restricts reading it, so no message may quote it. */
  isWithheld: boolean;
}

export interface Problem {
  row: number;
  /** As the header names them. */
  columns: string[];
  value?: string;
  /** A predicate of the value, or else a whole clause. */
  message: string;
}

export function quoteCell({ isWithheld }: ImportFile, text: string): string {
  return isWithheld ? "(withheld)" : `"${oneLine(text, 60)}"`;
}

export function problemsError(file: ImportFile, problems: Problem[], total = problems.length): BadTargetError {
  const lines = problems.slice(0, SHOWN_PROBLEMS).map(({ row, columns, value, message }) => {
    const place = columns.length > 0 ? `, column${columns.length > 1 ? "s" : ""} ${formatList(columns)}` : "";
    return `Row ${row}${place}: ${value === undefined ? "" : `${quoteCell(file, value)} `}${message}.`;
  });
  const more =
    total > lines.length
      ? [`There ${total - lines.length > 1 ? "are" : "is"} ${formatCount(total - lines.length, "more problem")}.`]
      : [];
  return new BadTargetError(
    [`Nothing was imported. Correct ${file.path}, and try again.`, ...lines, ...more].join("\n"),
  );
}
