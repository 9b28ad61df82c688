import { z } from "zod";

/** A word that only the shell can work out. What it becomes begins with `start` and ends with `end`. */
const unknownWord = z.object({
  start: z.string(),
  end: z.string(),
  /** It may become any number of such words. */
  many: z.literal(true).optional(),
  /** The word, with a star for each expansion. */
  sketch: z.string().optional(),
  /** As it is in the script, for people to read. */
  written: z.string().optional(),
  /** Wildcards are all that is unknown in it. */
  glob: z.literal(true).optional(),
});

const words = z.array(z.union([z.string(), unknownWord]));

/** One part of a shell script: a program with its arguments, an assignment, or a redirection. */
export const commandSchema = z.object({
  /** As it is written, for people to read. */
  text: z.string(),
  /** With quotes and escapes removed. A redirection's are `>` or `<`, and the file. */
  words,
  /** The words of the command that it is written in, such as all of `sudo rm x` for `rm x`. */
  outer: words.optional(),
  /** `harmless` needs no rule to allow it. `write` is a redirection to a file, which no pattern allows. */
  kind: z.enum(["harmless", "write"]).optional(),
  /** Why it may run anything: a clause, such as "it defines a function". */
  unknown: z.string().optional(),
});

export type Command = z.infer<typeof commandSchema>;
export type Word = Command["words"][number];

export const ANY_WORDS = { start: "", end: "", many: true } as const;

export function unknownCommand(text: string, why: string): Command {
  return { text, words: [], unknown: why };
}

/** All of a word that is known, from its beginning. */
export function knownStart(word: Word): string {
  return typeof word === "string" ? word : word.start;
}

export function isAssignment(word: Word): boolean {
  return /^[A-Za-z_]\w*\+?=/.test(knownStart(word));
}

/** `/bin/rm` is `rm`, and so is `RM` on a disk that ignores letter case. */
export function programName(word: string): string {
  return word.slice(word.lastIndexOf("/") + 1).toLowerCase();
}
