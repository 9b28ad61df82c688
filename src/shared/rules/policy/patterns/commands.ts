import { type Command, isAssignment, knownStart, programName, type Word } from "../../calls/command.ts";
import { isGlob, matchesGlob } from "./glob.ts";

/** A word of a pattern, with its quotes. */
const PATTERN_WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;

export function splitCommandPattern(pattern: string): string[] {
  return (pattern.match(PATTERN_WORD) ?? []).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/**
 * The narrow match, for a rule that waives approval: word for word. A pattern that spells out a wrapper together with
 * what it runs, such as `sudo systemctl status *`, covers both.
 */
export function surelyMatchesCommand(pattern: string[], { words, outer, kind, unknown }: Command): boolean {
  const [name] = words;
  if (name === undefined || unknown || kind === "write") return false;
  if (matchesWords(pattern, words, coversWord)) return true;
  const isSpelledOut = pattern.some((wanted) => !/^[*?]/.test(wanted) && coversWord(wanted, name));
  return outer !== undefined && isSpelledOut && matchesWords(pattern, outer, coversWord);
}

/** Whether `pattern` allows what `other` spells out. */
export function coversCommandPattern(pattern: string[], other: string[]): boolean {
  return matchesWords(pattern, other, (wanted, word) => word !== "*" && coversWord(wanted, word));
}

function coversWord(wanted: string, word: Word): boolean {
  if (!isGlob(wanted)) return wanted === word;
  // `scripts/*` must not cover `scripts/../x`.
  const climbs = (text: string): boolean => wanted.includes("/") && text.includes("/..") && !wanted.includes("..");
  if (typeof word === "string") return matchesGlob(wanted, word) && !climbs(word);
  const staysPut = word.glob ? !climbs(word.sketch ?? "") && !wanted.startsWith("?") : isAssignment(word) && !word.many;
  return staysPut && wanted.endsWith("*") && matchesGlob(wanted, word.start);
}

/** A `*` that stands alone is any number of words. Only the last one is ever retried. */
function matchesWords(pattern: string[], words: Word[], matches: (wanted: string, word: Word) => boolean): boolean {
  let [inPattern, inWords] = [0, 0];
  let retry: [inPattern: number, inWords: number] | undefined;
  while (inWords < words.length) {
    const wanted = pattern[inPattern];
    if (wanted === "*") retry = [++inPattern, inWords];
    else if (wanted !== undefined && matches(wanted, words[inWords] ?? "")) {
      inPattern++;
      inWords++;
    } else if (retry) [inPattern, inWords] = [retry[0], ++retry[1]];
    else return false;
  }
  return pattern.slice(inPattern).every((wanted) => wanted === "*");
}

/**
 * The broad match, for a rule that restricts calls: by the program's name in any folder, with the pattern's options in
 * any place, and whatever other options the command has. It is "perhaps" if that depends on words that are not known.
 */
export function mayMatchCommand(pattern: string[], { words, outer, unknown }: Command): boolean | "perhaps" {
  if (unknown) return "perhaps";
  const forms = outer && isAssignment(pattern[0] ?? "") ? [words, outer] : [words];
  if (forms.some((form) => matchesBroadly(pattern, form, false))) return true;
  const unknownForms = forms.filter((form) => form.some((word) => typeof word !== "string"));
  return unknownForms.some((form) => matchesBroadly(pattern, form, true)) && "perhaps";
}

function matchesBroadly([program = "", ...wanted]: string[], [name = "", ...args]: Word[], guess: boolean): boolean {
  const matches = (each: string, word: Word): boolean =>
    typeof word === "string" ? matchesGlob(each, word) : coversWord(each, word) || (guess && mayBecome(word, each));
  const isProgram =
    typeof name === "string" && !isAssignment(name) && !isAssignment(program)
      ? matchesGlob(programName(program), programName(name)) && (!/\/.*[*?]/.test(program) || hasFolder(program, name))
      : matches(program, name);
  if (!isProgram) return false;
  const hasOption = (option: string): boolean =>
    args.some((word) => matches(option, word) || (typeof word === "string" && isSameOption(option, word))) ||
    hasLetters(option, args);
  const operands = [...(program === "*" ? ["*"] : []), ...wanted.filter((each) => !isOption(each))];
  if (program === "*" && matchesBroadly(wanted.length > 0 ? wanted : ["?*", "*"], [name, ...args], guess)) return true;
  return wanted.filter(isOption).every(hasOption) && matchesOperands(operands, args, matches, guess);
}

/** `scripts/*` is about that folder, and not about every program. */
function hasFolder(program: string, name: string): boolean {
  return matchesGlob(`*/${program.replace(/^\.?\//, "")}`, `/${name}`);
}

/** Any option may be passed over, and so may the word after one, which can be its value. */
function matchesOperands(
  operands: string[],
  args: Word[],
  matches: (wanted: string, word: Word) => boolean,
  guess: boolean,
): boolean {
  const withEmptyStars = (places: number[]): Set<number> => {
    const all = new Set(places);
    for (const at of all) if (operands[at] === "*") all.add(at + 1);
    return all;
  };
  let places = withEmptyStars([0]);
  let mayBeValue = false;
  for (const word of args) {
    const isVariable = guess && typeof word !== "string";
    const isFlag = /^[-+]/.test(knownStart(word)) || (isVariable && knownStart(word) === "");
    const next = isFlag || mayBeValue ? [...places] : [];
    for (const at of places) {
      const wanted = operands[at];
      if (wanted === "*") next.push(at);
      if (wanted === undefined || (wanted !== "*" && !matches(wanted, word))) continue;
      next.push(at + 1);
      // One word can become several, and so stand for the operands that follow too.
      if (isVariable && word.many) places.add(at + 1);
    }
    places = withEmptyStars(next);
    mayBeValue = isFlag && word !== "--" && !/^--.*=/s.test(knownStart(word));
  }
  return places.has(operands.length);
}

function mayBecome({ start, end }: Exclude<Word, string>, wanted: string): boolean {
  const parts = wanted.split(/[*?]/);
  const [head = "", tail = ""] = [parts[0], parts.at(-1)];
  const isOpen = parts.length > 1;
  return (
    (head.startsWith(start) || ((isOpen || isOption(wanted)) && start.startsWith(head))) &&
    (tail.endsWith(end) || (isOpen && end.endsWith(tail)) || isOption(wanted))
  );
}

function isOption(word: string): boolean {
  return /^-./.test(word) && word !== "--";
}

/** A long option may have its value attached, and most programs take any beginning of its name. */
function isSameOption(option: string, word: string): boolean {
  const name = word.replace(/=.*/s, "");
  return name === option || (/^--./.test(name) && option.startsWith(name));
}

/** `-rf` is also `-fr`, `-r -f` and `-vrf`. A longer name, such as find's `-delete`, is one option. */
function hasLetters(option: string, args: Word[]): boolean {
  if (!/^-[a-z]{1,3}$/i.test(option)) return false;
  const letters = args.map((word) => /^-([a-z\d]+)/i.exec(knownStart(word))?.[1] ?? "").join("");
  return [...option.slice(1)].every((letter) => letters.includes(letter));
}
