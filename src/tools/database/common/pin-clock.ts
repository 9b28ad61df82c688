// `DELETE … WHERE seen < now() - interval '90 days'` matches more rows with every second, so on steady data it would
// drift for ever. The clock in a condition is therefore fixed at the time of the rehearsal.

export interface SqlToken {
  text: string;
  start: number;
  end: number;
}

/** Given the tokens in lower case, says whether those from `at` on read the clock, and what to put in their place. */
export type ClockReader = (words: string[], at: number) => { length: number; text: string } | undefined;

const CHANGES_ROWS = ["update", "delete", "insert", "with"];

/** The replacements that fix the clock in the statements' own WHERE clauses, from the last to the first. */
export function findClockReplacements(tokens: SqlToken[], readClock: ClockReader): SqlToken[] {
  const words = tokens.map(({ text }) => text.toLowerCase());
  const replacements: SqlToken[] = [];
  let [depth, first, isInCondition, isUsedElsewhere] = [0, 0, false, false];
  for (const [at, word] of words.entries()) {
    depth += Number(word === "(") - Number(word === ")");
    if (word === ";") first = at + 1;
    if (depth === 0 && [";", "where", "returning", "conflict"].includes(word)) {
      isInCondition = word === "where" && CHANGES_ROWS.includes(words[first] ?? "");
    }
    const use = readClock(words, at);
    const [start, end] = [tokens[at]?.start ?? 0, use && tokens[at + use.length - 1]?.end];
    if (use && end && isInCondition) replacements.unshift({ text: use.text, start, end });
    else isUsedElsewhere ||= use !== undefined;
  }
  // One statement may look for the time that another has just written.
  const isAlone = !words.slice(0, -1).includes(";");
  return isAlone || !isUsedElsewhere ? replacements : [];
}
