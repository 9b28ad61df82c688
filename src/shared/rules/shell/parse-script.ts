import type { Tree } from "web-tree-sitter";
import { type Command, unknownCommand } from "../calls/command.ts";
import { CommandList, TOO_SLOW, TooComplex } from "./list-commands.ts";
import { StatementReader } from "./read-statements.ts";
import { UNCLEAR_SYNTAX } from "./read-words.ts";

const MAX_LENGTH = 64_000;
/** Nested commands repeat the text of those around them, and all of it is stored with the call. */
const MAX_STORED = 1_000_000;

/** Every part of a script. `parse` gives null once `isLate` says that it has taken too long. */
export function parseScript(script: string, parse: (source: string) => Tree | null, isLate: () => boolean): Command[] {
  if (script.length > MAX_LENGTH)
    return [unknownCommand("", `it has more than ${MAX_LENGTH.toLocaleString("en-US")} characters`)];
  const list: CommandList = new CommandList(isLate, (source) => {
    if (source.includes("\0")) list.add(unknownCommand(source, "it has a null character"));
    list.checkTime();
    const tree = parse(source);
    if (!tree) throw new TooComplex(TOO_SLOW);
    try {
      new StatementReader(source, tree.rootNode, list).read();
    } finally {
      tree.delete();
    }
  });
  try {
    list.addScript(script);
  } catch (error) {
    // The grammar's scanner can fail on odd input, and a long enough chain can overflow the stack.
    list.commands.push(unknownCommand("", error instanceof TooComplex ? error.message : UNCLEAR_SYNTAX));
  }
  let size = 0;
  const kept = list.commands.filter((command) => {
    size += size > MAX_STORED ? 0 : JSON.stringify(command).length;
    return size <= MAX_STORED;
  });
  return size > MAX_STORED ? [...kept, unknownCommand("", "it is nested too deeply")] : kept;
}
