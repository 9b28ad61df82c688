import { ANY_WORDS, knownStart, programName, type Word } from "../calls/command.ts";
import { hasPlainSedScript } from "./sed-script.ts";

/** What a program runs for its caller. */
export type Wrapped = { words: Word[] } | { script: string } | { unknown: string };

/** Each program's options, with `=` after those that take a value. */
const WRAPPERS = new Map(
  Object.entries({
    builtin: "",
    busybox: "",
    command: "-p -v -V",
    doas: "-n -u=",
    env: "- -i -0 -v -u= --ignore-environment --null --unset=",
    exec: "-c -l -a=",
    ionice: "-t -c= -n=",
    nice: "-n= --adjustment=",
    noglob: "",
    nohup: "",
    setsid: "-c -f -w --fork --wait",
    stdbuf: "-i= -o= -e=",
    sudo: "-A -b -E -H -k -n -P -S -C= -g= -p= -u= --non-interactive --preserve-env --group= --user=",
    time: "-p -v -l -f= --portability --verbose --format=",
    timeout: "-v -k= -s= --foreground --preserve-status --verbose --kill-after= --signal=",
    xargs: "-0 -r -t -x -a= -d= -E= -I= -L= -n= -P= -s= --null --no-run-if-empty --delimiter= --max-args= --max-procs=",
  }).map(([name, options]) => [name, options.split(" ")]),
);
const SHELLS = ["sh", "bash", "dash", "zsh", "ksh", "ash"];
const OTHER_RUNNERS =
  /^(alias|chroot|csh|enable|fc|fish|flock|hash|let|mapfile|nsenter|parallel|readarray|runuser|script|strace|su|tcsh|unshare|watch)$/;
/** These take names of variables, and bash runs the commands in a name's subscript. */
const NAME_TAKERS = /^(declare|export|getopts|local|read|readonly|typeset|unset|wait)$/;

export function findWrapped([name, ...args]: Word[]): Wrapped[] {
  if (typeof name !== "string") return name ? [{ unknown: "the name of its program is worked out when it runs" }] : [];
  const program = programName(name);
  const options = WRAPPERS.get(program);
  if (options) return unwrap(program, options, args);
  if (SHELLS.includes(program)) return readShellArguments(args);
  if (program === "eval") return [toScript(args[0] === "--" ? args.slice(1) : args)];
  if (program === "trap") return [toScript(args.filter((word) => word !== "--").slice(0, 1))];
  if (program === "source" || program === ".") return readScriptFile(args.find((word) => word !== "--"));
  if (program === "find") return readFindActions(args);
  if (program === "sed")
    return hasPlainSedScript(args) ? [] : [{ unknown: "its sed script may run or write something" }];
  if (OTHER_RUNNERS.test(program)) return [{ unknown: `${program} can run other commands` }];
  return mayEvaluateName(program, args) ? [{ unknown: `${program} may run commands in the name of a variable` }] : [];
}

function unwrap(program: string, known: string[], args: Word[]): Wrapped[] {
  const { given, rest, isClear } = readOptions(known, args);
  if (program === "command" && isClear && (given.has("-v") || given.has("-V"))) return [];
  const skipped = program === "timeout" ? rest.splice(0, 1) : [];
  const placeholder = given.get("-I");
  const words =
    program !== "xargs" || rest.length === 0
      ? rest
      : [
          ...rest.map((word) => fillPlaceholder(word, placeholder)),
          ...(placeholder && given.size === 1 ? [] : [ANY_WORDS]),
        ];
  const isKnown = isClear && skipped.every((word) => typeof word === "string");
  return [
    ...(isKnown ? [] : [{ unknown: `an option of ${program} is not understood` }]),
    ...(words.length > 0 ? [{ words }] : []),
  ];
}

function readOptions(known: string[], args: Word[]): { given: Map<string, string>; rest: Word[]; isClear: boolean } {
  const [given, rest] = [new Map<string, string>(), [...args]];
  let isClear = true;
  for (let word = rest[0]; typeof word === "string" && word.startsWith("-"); word = rest[0]) {
    rest.shift();
    if (word === "--") break;
    const isLong = word.startsWith("--");
    const name = isLong ? word.replace(/=.*/s, "") : word.slice(0, 2);
    const attached = word.slice(name.length + (isLong ? 1 : 0));
    const takesValue = known.includes(`${name}=`);
    const value = takesValue && word === name ? rest.shift() : attached;
    isClear &&= typeof value === "string" && (takesValue || known.includes(name));
    given.set(name, typeof value === "string" ? value : "");
    if (!takesValue && !isLong && attached) rest.unshift(`-${attached}`);
  }
  return { given, rest, isClear };
}

function fillPlaceholder(word: Word, placeholder: string | undefined): Word {
  if (!placeholder) return word;
  if (typeof word !== "string") return ANY_WORDS;
  const parts = word.split(placeholder);
  return parts.length === 1 ? word : { start: parts[0] ?? "", end: parts.at(-1) ?? "" };
}

function readShellArguments(args: Word[]): Wrapped[] {
  const rest = [...args];
  const doubts: Wrapped[] = [];
  let hasScript = false;
  for (let word = rest[0]; typeof word === "string" && /^[-+]/.test(word); word = rest[0]) {
    rest.shift();
    if (word === "--version") return doubts;
    if (word === "--") break;
    hasScript ||= /^-[a-z]*c/.test(word);
    const setting = /^-[a-z]*o$/.test(word) ? rest.shift() : "pipefail";
    if (setting !== "pipefail" || !/^(-[celnuvx]*o?|--login|--noprofile|--norc)$/.test(word))
      doubts.push({ unknown: "an option of its shell is not understood" });
  }
  return [...doubts, ...(hasScript ? [toScript(rest.slice(0, 1))] : readScriptFile(rest[0]))];
}

/** A script in a file is a program like any other. One that arrives through a pipe was written by the caller. */
function readScriptFile(file: Word | undefined): Wrapped[] {
  const isFile = typeof file === "string" && !/(^|\/)(dev|proc)\//.test(file);
  return isFile ? [] : [{ unknown: "a shell runs text that cannot be seen" }];
}

function toScript(words: Word[]): Wrapped {
  const isKnown = words.every((word) => typeof word === "string");
  return isKnown ? { script: words.join(" ") } : { unknown: "it runs text that is worked out when it runs" };
}

function readFindActions(args: Word[]): Wrapped[] {
  const found: Wrapped[] = [];
  let action: Word[] | undefined;
  for (const [at, word] of args.entries()) {
    if (typeof word !== "string" && mayBeOneOf(word, action ? [";", "+"] : ["-exec", "-execdir", "-ok", "-okdir"]))
      found.push({ unknown: "an argument of find is worked out when it runs" });
    if (word === ";" || (word === "+" && args[at - 1] === "{}")) action = undefined;
    else if (action) action.push(word === "{}" ? ANY_WORDS : fillPlaceholder(word, "{}"));
    else if (typeof word === "string" && /^-(exec|ok)(dir)?$/.test(word)) {
      action = [];
      found.push({ words: action });
    }
  }
  return found;
}

function mayBeOneOf(word: Word | undefined, texts: string[]): boolean {
  if (typeof word !== "object") return texts.includes(word ?? "");
  return texts.some((text) => text.startsWith(word.start) && text.endsWith(word.end));
}

function mayEvaluateName(program: string, args: Word[]): boolean {
  if (program === "printf") return mayBeOneOf(args[0], ["-v"]) || knownStart(args[0] ?? "").startsWith("-v");
  if (program === "[[") return args.some((word) => typeof word === "string" && /^-(v|eq|ne|[lg][te])$/.test(word));
  if (program === "test" || program === "[") {
    const mayBeName = (word: Word | undefined): boolean => typeof word === "object" || word?.includes("[") === true;
    const isSplit = (word: Word): boolean => typeof word === "object" && word.many === true;
    return args.some((word, at) => isSplit(word) || (mayBeOneOf(word, ["-v"]) && mayBeName(args[at + 1])));
  }
  if (!NAME_TAKERS.test(program)) return false;
  return args.some((word) =>
    typeof word === "string" ? /^[^=]*\[|^\w+\+?=\(|^-\w*[aAin]/.test(word) : !/^\w+=/.test(word.start),
  );
}
