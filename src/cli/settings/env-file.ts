import { readFileSync, statSync } from "node:fs";
import didYouMean, { ThresholdTypeEnums } from "didyoumean2";
import { parse } from "dotenv";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import { decodeText } from "../../shared/base/text/decode.ts";

export type Environment = Record<string, string | undefined>;

/** One line, or as many as a quoted value spans. */
const ENTRY = /[^\n=#]*=[^\S\n]*(?:"(?:\\.|[^"\\])*"|'[^']*'|`[^`]*`)[^\S\n]*(?:#[^\n]*)?(?=\n|$)\n?|[^\n]+\n?|\n/g;
const ASSIGNMENT = /^(?:(?:export|set)\s+)?([\w.-]+)\s*(?:=|:\s)\s*(.*)$/is;

/**
 * The variables in a `.env` file. dotenv reads each value, but would pass over a line that it cannot read, and a
 * setting that is silently lost can be the policy. So such lines are faults. None of them quotes a value.
 */
export function readEnvFile(path: string, known: readonly string[]): { values: Environment; faults: string[] } {
  const values: Environment = {};
  const faults: string[] = [];
  let line = 1;
  // A folder of this name is a Python environment.
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isDirectory()) return { values, faults };
  const text = readConfigFile(path);
  const isGuessed = stats.isFile() && decodeText(readFileSync(path))?.encoding === "windows-1252";
  for (const [entry] of text.matchAll(ENTRY)) {
    const read = readEntry(entry.trim(), known);
    if (typeof read === "string") faults.push(`.env:${line}: ${read}`);
    else if (read && isGuessed && /\P{ASCII}/u.test(read.value)) {
      faults.push(`.env:${line}: the value of ${read.name} is in an unknown code page. Save the file as UTF-8.`);
    } else if (read && !read.value && values[read.name] && known.includes(read.name)) {
      faults.push(`.env:${line}: this empties ${read.name}, which an earlier line sets. Remove one of the two.`);
    } else if (read) values[read.name] = read.value;
    line += entry.split("\n").length - 1;
  }
  return { values, faults };
}

function readEntry(entry: string, known: readonly string[]): { name: string; value: string } | string | undefined {
  if (entry === "" || entry.startsWith("#")) return undefined;
  const [, written, raw] = ASSIGNMENT.exec(entry) ?? [];
  if (written === undefined || raw === undefined)
    return "this is not NAME=value. Correct the line, or begin it with #.";

  // Unknown names are kept as written, since the MCP file may use them.
  const name = known.includes(written.toUpperCase()) ? written.toUpperCase() : written;
  const nearly = { thresholdType: ThresholdTypeEnums.EDIT_DISTANCE, threshold: name.length > 10 ? 2 : 0 };
  const meant = known.includes(name) || name.length > 64 ? null : didYouMean(name, [...known], nearly);
  if (meant) return `${name} is not a setting. Did you mean ${meant}?`;

  const text = raw.replace(/^[“”‘’]([^“”‘’]*)[“”‘’](?=\s*(#|$))/, "'$1'");
  const quote = /^["'`]/.exec(text)?.[0];
  const quoted = quote && new RegExp(`^${quote}(.*?)${quote}\\s*(#.*)?$`, "s").exec(text)?.[1];
  const swallowsSetting = quoted
    ?.split("\n")
    .slice(1)
    .some((line) => known.includes(ASSIGNMENT.exec(line.trim())?.[1]?.toUpperCase() ?? ""));
  if (quote && (quoted === undefined || swallowsSetting)) {
    return `the quote around the value of ${name} is not closed. Close it, or remove it.`;
  }
  if (!quote && known.includes(name) && /^[^#]*[^\s#]#|^#\S/.test(text)) {
    return `the value of ${name} has a #, which could begin a comment. Put the value in quotes, or a space before the #.`;
  }
  // As `echo NAME=value >> .env` leaves it in a file whose last line has no end. HOST= and PORT= occur in real values.
  const joined = !quote && known.find((other) => other.includes("_") && text.split("#")[0]?.includes(`${other}=`));
  if (joined) return `${joined} is inside the value of ${name}. Give it a line of its own.`;
  // No setting has escapes: "C:\new" is a path.
  if (quoted !== undefined && known.includes(name)) return { name, value: quoted };
  return { name, value: parse(`VALUE=${text}`).VALUE ?? "" };
}
