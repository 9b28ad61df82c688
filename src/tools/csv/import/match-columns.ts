import didYouMean from "didyoumean2";
import { formatList } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";
import { columnLetters } from "../format/cells.ts";
import type { CsvRow } from "../format/split-rows.ts";
import type { ImportColumn, ImportTable } from "../tables/import-table.ts";
import { type ImportFile, quoteCell } from "./problems.ts";

export interface MatchedColumn extends ImportColumn {
  /** Its place in the file's rows. */
  index: number;
  heading: string;
}

/** An exact name wins. Otherwise case, spaces and punctuation do not count: "Full Name" is `full_name`. */
export function createColumnFinder({ columns }: ImportTable): (heading: string) => ImportColumn[] {
  const loose = columns.map(({ name }) => loosen(name));
  return (heading) => {
    const exact = columns.filter(({ name }) => name === heading);
    const wanted = loosen(heading);
    return exact.length > 0 || !wanted ? exact : columns.filter((_, at) => loose[at] === wanted);
  };
}

export function matchColumns(
  file: ImportFile,
  header: CsvRow,
  table: ImportTable,
): { columns: MatchedColumn[]; warnings: string[]; notes: string[] } {
  const find = createColumnFinder(table);
  const matched: MatchedColumn[] = [];
  const unknown: { label: string; heading: string }[] = [];
  for (const [index, cell] of header.cells.entries()) {
    const heading = cell?.trim() ?? "";
    const label = heading ? quoteCell(file, heading) : `${columnLetters(index)} (unnamed)`;
    const [column, other] = find(cell ?? "");
    const twin = matched.find(({ name }) => name === column?.name);
    if (!column) unknown.push({ label, heading });
    else if (other) throw headerError(`${label} could mean ${column.name} or ${other.name}. Spell it exactly.`);
    else if (twin) {
      const both = `${columnLetters(twin.index)} and ${columnLetters(index)}`;
      throw headerError(`the columns ${both} both mean ${column.name}. Remove or rename one.`);
    } else matched.push({ ...column, index, heading });
  }

  const absent = table.columns.filter(
    ({ name, isGenerated }) => !isGenerated && !matched.some((each) => each.name === name),
  );
  for (const { label, heading } of unknown) {
    const meant =
      heading &&
      didYouMean(
        heading,
        absent.map(({ name }) => name),
        { threshold: 0.7 },
      );
    if (meant) throw headerError(`${label} is not a column of ${table.name}. If it means ${meant}, rename it.`);
  }
  const leftOut = formatList(
    unknown.map(({ label }) => label),
    10,
  );
  const required = absent.filter(({ nullable, hasDefault }) => !nullable && !hasDefault).map(({ name }) => name);
  if (required.length > 0 && !table.fillsRows) {
    const others = leftOut && ` The table has no column for ${leftOut}.`;
    throw headerError(
      `the header lacks ${formatList(required)}, which ${table.name} requires (NOT NULL).${others} Add or rename a column.`,
    );
  }

  const generated = matched.filter(({ isGenerated }) => isGenerated).map(({ name }) => name);
  return {
    columns: matched.filter(({ isGenerated }) => !isGenerated),
    warnings: leftOut ? [`Leaves out the file's ${leftOut}, for which ${table.name} has no column.`] : [],
    notes: generated.length > 0 ? [`Leaves out ${formatList(generated)}, which the database computes.`] : [],
  };

  function headerError(fault: string): BadTargetError {
    return new BadTargetError(`Nothing was imported. In row ${header.number} of ${file.path}, ${fault}`);
  }
}

function loosen(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, "");
}
