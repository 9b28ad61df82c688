import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCommand } from "../../../src/shared/rules/runs/command.ts";
import { parseIntent } from "../../../src/worker/planners/offline/intent.ts";

const SEEDED = { seed: 1, numRuns: 3000 };
const words = (text: string) => fc.constantFrom(...text.split(" "));
const anyWord = fc.oneof(
  words("the all a it them user users file files folder table id name 2 -1 q1 sales notes.txt a/b.csv ../x __proto__"),
  words("where with to of for in and set is = > < null please me , . ; ? ( [ \\ * $1 \" ' ` “ ” \n \u202e"),
  fc.string({ unit: "binary", maxLength: 4 }),
);
const plainWord = words(
  "the all user users file table id name 2 q1 sales notes.txt where with to of for in and set is",
);
const changing = words("delete remove erase rm update set change");
const phrase = (word) => fc.array(word, { maxLength: 8 }).map((parts) => parts.join(" "));
const verbOf = (task: string) => parseIntent(task, () => undefined)?.verb;

test("no sentence breaks the parser, and one that asks to look never changes anything", () => {
  const found = new Set();
  const looking = words("show list read find count describe search ls");
  const property = fc.property(
    looking,
    fc.oneof(changing, words("write create")),
    phrase(anyWord),
    (look, change, rest) => {
      found.add(verbOf(`${change} ${rest}`));
      for (const task of [`${look} ${rest}`, `${look} ${change} ${rest}`])
        expect(["delete", "update", "write"]).not.toContain(verbOf(task));
    },
  );
  fc.assert(property, SEEDED);
  expect([...found]).toEqual(expect.arrayContaining(["delete", "write", undefined]));
});

test("a hedge anywhere, or a question mark, keeps a sentence from deleting or updating", () => {
  let understood = 0;
  const hedge = words("not never don't don’t if unless maybe except but");
  const property = fc.property(changing, phrase(plainWord), hedge, fc.nat(), (verb, rest, hedge, at) => {
    const parts = `${verb} ${rest}`.split(" ");
    if (verbOf(parts.join(" "))) understood++;
    for (const task of [parts.toSpliced(at % (parts.length + 1), 0, hedge).join(" "), `${parts.join(" ")}?`])
      expect(["delete", "update"]).not.toContain(verbOf(task));
  });
  fc.assert(property, SEEDED);
  expect(understood).toBeGreaterThan(100);
});

test("a command's word with more words behind it is a task, kept as typed", () => {
  const command = words("help login pending status cancel Cancel STATUS");
  const property = fc.property(command, plainWord, phrase(anyWord), (word, next, rest) => {
    const task = `${word} ${next} ${rest}`;
    expect(parseCommand(task)).toEqual({ type: "task", task });
  });
  fc.assert(property, SEEDED);
});
