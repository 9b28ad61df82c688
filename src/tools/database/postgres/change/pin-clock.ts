import { scan } from "libpg-query";
import { type ClockReader, findClockReplacements } from "../../common/pin-clock.ts";

const FUNCTIONS = ["now", "transaction_timestamp", "statement_timestamp", "clock_timestamp"];
const KEYWORDS = new Map([
  ["current_timestamp", "timestamptz"],
  ["localtimestamp", "timestamp"],
  ["current_date", "date"],
]);

/** The statements, with the clock in their conditions fixed at `time`. */
export async function pinClock(text: string, time: string): Promise<string> {
  const readClock: ClockReader = (words, at) => {
    const [word = "", open, close] = words.slice(at, at + 3);
    const isCall = FUNCTIONS.includes(word) && open === "(" && close === ")";
    const type = isCall ? "timestamptz" : open !== "(" && KEYWORDS.get(word);
    if (!type || words[at - 1] === ".") return undefined;
    return { length: isCall ? 3 : 1, text: `CAST(timestamptz '${time}' AS ${type})` };
  };
  // What does not scan is refused later, with the parser's own words.
  const { tokens } = await scan(text).catch(() => ({ tokens: [] }));
  const code = tokens.filter(({ tokenName }) => !tokenName.endsWith("COMMENT"));
  let bytes = Buffer.from(text);
  for (const { start, end, text } of findClockReplacements(code, readClock)) {
    bytes = Buffer.concat([bytes.subarray(0, start), Buffer.from(text), bytes.subarray(end)]);
  }
  return bytes.toString();
}
