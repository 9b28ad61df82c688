import { type ClockReader, findClockReplacements } from "../../common/pin-clock.ts";
import { tokenizeSql } from "../tokens.ts";

const FUNCTIONS = ["date", "time", "datetime", "julianday", "unixepoch"];
const KEYWORDS = new Map([
  ["current_timestamp", "datetime"],
  ["current_date", "date"],
]);

/** The statements, with the clock in their conditions fixed at `time`. */
export async function pinClock(text: string, time: string): Promise<string> {
  const readClock: ClockReader = (words, at) => {
    const name = KEYWORDS.get(words[at] ?? "");
    if (name) return { length: 1, text: `${name}('${time}')` };
    if (words[at] === "unixepoch" && words[at + 2] === ")") return { length: 3, text: `unixepoch('${time}')` };
    const isFirst = words[at - 1] === "(" && FUNCTIONS.includes(words[at - 2] ?? "");
    const isFormatted = words[at - 1] === "," && words[at - 4] === "strftime";
    return words[at] === "'now'" && (isFirst || isFormatted) ? { length: 1, text: `'${time}'` } : undefined;
  };
  const tokens = tokenizeSql(text).map(({ 0: word, index }) => ({
    text: word,
    start: index,
    end: index + word.length,
  }));
  return findClockReplacements(tokens, readClock).reduce(
    (pinned, { start, end, text }) => pinned.slice(0, start) + text + pinned.slice(end),
    text,
  );
}
