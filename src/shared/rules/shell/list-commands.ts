import { ANY_WORDS, type Command, isAssignment, unknownCommand, type Word } from "../calls/command.ts";
import type { SimpleCommand } from "./read-words.ts";
import { findWrapped } from "./wrappers.ts";

const MAX_COMMANDS = 500;
const MAX_DEPTH = 32;
/** Each word is held against every path in the policy. */
const MAX_WORDS = 2000;
/** Past that limit, this much of each part is still read, so that a rule can deny it. */
const LEADING_WORDS = 4;
/** The grammar takes one of these for a program's name where it has lost its way. */
const RESERVED = /^(!|\{|\}|\]\]|case|coproc|do|done|elif|else|esac|fi|for|function|if|in|select|then|until|while)$/;
const NO_FILES = /^\/dev\/(null|stdout|stderr|fd\/([12]|63))$/;

export const TOO_SLOW = "it takes too long to read";

export class TooComplex extends Error {}

/** The parts of a script, as they are found. */
export class CommandList {
  readonly commands: Command[] = [];
  readonly #readScript: (script: string) => void;
  readonly #isLate: () => boolean;
  #depth = 0;
  #wordsLeft = MAX_WORDS;

  constructor(isLate: () => boolean, readScript: (script: string) => void) {
    this.#isLate = isLate;
    this.#readScript = readScript;
  }

  checkTime(): void {
    if (this.#isLate()) throw new TooComplex(TOO_SLOW);
  }

  add(command: Command): void {
    if (this.commands.length >= MAX_COMMANDS) throw new TooComplex(`it has more than ${MAX_COMMANDS} parts`);
    const last = this.commands.at(-1);
    const room = Math.max(this.#wordsLeft, LEADING_WORDS);
    this.#wordsLeft -= command.words.length;
    if (command.words.length > room) {
      const why = `it has more than ${MAX_WORDS.toLocaleString("en-US")} words`;
      this.commands.push(unknownCommand("", why), { ...command, words: [...command.words.slice(0, room), ANY_WORDS] });
    } else if (!command.unknown || !last?.unknown || last.text !== command.text) this.commands.push(command);
  }

  nest<T>(work: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new TooComplex("it is nested too deeply");
    const result = work();
    this.#depth--;
    return result;
  }

  addScript(script: string): void {
    this.nest(() => this.#readScript(script));
  }

  addSimple(text: string, { assignments, words, redirections }: SimpleCommand): void {
    const outer = assignments.length > 0 ? [...assignments, ...words] : undefined;
    for (const word of assignments) this.add({ text: formatWords([word]), words: [word], outer });
    if (words.length > 0) this.addProgram(words, outer, outer || redirections.length > 0 ? undefined : text);
    for (const { operator, target } of redirections) this.#addRedirection(operator, target);
  }

  /** Adds a program, and all that it runs for its caller. */
  addProgram(words: Word[], outer?: Word[], text = formatWords(words)): void {
    const [name] = words;
    if (name && isAssignment(name) && outer) {
      this.add({ text: formatWords([name]), words: [name], outer });
      if (typeof name !== "string" && name.many) this.add(unknownCommand(text, "a value may become several words"));
      if (words.length > 1) this.nest(() => this.addProgram(words.slice(1), outer));
      return;
    }
    if (typeof name === "string" && (RESERVED.test(name) || /=/.test(name)))
      this.add(unknownCommand(text, "its syntax is not understood"));
    if (typeof name === "string") this.add({ text, words, outer });
    for (const wrapped of findWrapped(words)) {
      if ("unknown" in wrapped) this.add(unknownCommand(text, wrapped.unknown));
      else if ("script" in wrapped) this.addScript(wrapped.script);
      else this.nest(() => this.addProgram(wrapped.words, outer ?? words));
    }
  }

  #addRedirection(operator: string, target: Word): void {
    const isKnown = typeof target === "string";
    if (operator.startsWith("<<") || (isKnown && NO_FILES.test(target))) return;
    if (isKnown && operator.endsWith("&") && /^(\d+-?|-)$/.test(target)) return;
    const text = `${operator} ${formatWords([target])}`;
    if (operator !== "<") this.add({ text, words: [">", target], kind: "write" });
    else if (isKnown && !/^\/dev\/(tcp|udp)\//.test(target)) this.add({ text, words: ["<", target], kind: "harmless" });
    else this.add(unknownCommand(text, "it may open a network connection"));
  }
}

function formatWords(words: Word[]): string {
  const format = (word: Word): string => {
    if (typeof word !== "string") return word.written ?? `${word.start}…${word.end}`;
    return /^[^\s'"\\$`;&|<>()]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  };
  return words.map(format).join(" ");
}
